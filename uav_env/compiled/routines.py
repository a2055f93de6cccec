"""How much work LLVM puts into our routines and kernels. Its usual amount would double the first run's wait.

numba would optimise and assemble every routine together with all that it calls, and again for each
caller above it. Only the kernel at the top is ever run, so only it needs that work.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """numba would also build a pipeline for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        """Our loops are short, so interleaved copies of them would cost more than they save."""
        passes, builder = self._codegen._module_pass_manager(opt=0, loop_vectorize=False, cost="cheap")
        passes.run(self._final_module, builder)
        options = binding.create_pipeline_tuning_options(speed_level=3)
        options.loop_interleaving = False
        options.loop_vectorization, options.slp_vectorization = True, False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _RoutineLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class RoutineCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _RoutineLibrary(context.codegen(), function.__qualname__)
        # numba wants a distinct built-in as the entry point. This one raises if Python calls it.
        not_from_python = f"{{{function.__name__} can be called only by a kernel}}".format
        result = super().compile_extra(function)._replace(entry_point=not_from_python)
        context.insert_user_function(not_from_python, result.fndesc, [result.library])
        return result
