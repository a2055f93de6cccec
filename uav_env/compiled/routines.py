"""Compiles a routine no further than LLVM's intermediate code, which halves the first run's wait.

numba would optimise and assemble every routine together with all that it calls, and again for each
caller above it. Only the kernel at the top is ever run, so only it needs that work.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary

from uav_env.compiled.indexing import KernelCompiler


class _UnassembledLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class RoutineCompiler(KernelCompiler):
    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _UnassembledLibrary(context.codegen(), function.__qualname__)
        # numba wants a distinct built-in as the entry point. This one raises if Python calls it.
        not_from_python = f"{{{function.__name__} can be called only by a kernel}}".format
        result = super().compile_extra(function)._replace(entry_point=not_from_python)
        context.insert_user_function(not_from_python, result.fndesc, [result.library])
        return result
