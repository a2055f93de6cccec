"""What the compiler is told about our code: an index is never negative, and a loop is short.

numba would test every index for counting from the end, which is a fifth of the instructions in the hot loops.
Users' hooks keep Python's meaning. `NUMBA_BOUNDSCHECK=1` finds a negative index in ours.
"""

from typing import Any

from numba import types
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.Tuple([_unsigned(member) for member in index])
    from_the_end = isinstance(index, types.IntegerLiteral) and index.literal_value < 0
    return types.uint64 if isinstance(index, types.Integer) and not from_the_end else index


class _Lower(Lower):
    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        return super().lower_getitem(result, expression, array, index, self._plain(index, signature))

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(array, index, value, self._plain(index, signature))

    def post_block(self, block: Any) -> None:
        """Mark the end of a loop. Ours are short, so unrolling pays only where the number of rounds is a constant."""
        super().post_block(block)
        if any(self.blkmap[target].is_terminated for target in block.terminator.get_targets()):
            hint = self.module.add_metadata(["llvm.loop.unroll.runtime.disable"])
            loop = self.module.add_metadata([hint, str(len(self.module.metadata))])
            loop.operands = (loop, hint)  # LLVM wants it to name itself
            self.builder.block.terminator.set_metadata("llvm.loop", loop)

    def _plain(self, index: Any, signature: Any) -> Any:
        array, kind, *value = signature.args
        given = self.typeof(index.name)
        if self.flags.boundscheck or not isinstance(array, types.Array) or _unsigned(given) == given:
            return signature
        return signature.replace(args=(array, _unsigned(kind), *value))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "uav_env_lowering"
    lowering_class = _Lower


class HintingCompiler(Compiler):
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                (_Lowering if one is NativeLowering else one, about) for one, about in pipeline.passes
            ]
            pipeline.finalize()
        return pipelines
