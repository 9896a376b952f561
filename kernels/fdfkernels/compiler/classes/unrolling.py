"""Having LLVM unroll the short loops of a tick, such as one over eight lines.

Each line then has registers of its own, and what its read does with a delay that holds is done once
a block. LLVM would not choose that by itself.
"""

from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import ir, lowering, typed_passes
from numba.core.compiler_machinery import register_pass

_MOST_TURNS = 16


@register_pass(mutates_CFG=True, analysis_only=False)
class UnrollingLowering(typed_passes.NativeLowering):
    _name = "fdfkernels_unrolling"

    @property
    def lowering_class(self) -> type:
        return _Lower


class _Lower(lowering.Lower):
    _marks: dict[int, Any] | None = None  # by the first block of each loop that is short

    def lower_block(self, block: ir.Block) -> None:
        super().lower_block(block)
        if self._marks is None:
            self._marks = {label: _mark(self.module) for label in self._short_loops()}
        label = next(label for label, each in self.blocks.items() if each is block)
        for target in block.terminator.get_targets():
            if target in self._marks and target <= label:  # the way back round
                self.builder.block.terminator.set_metadata("llvm.loop", self._marks[target])

    def _short_loops(self) -> list[int]:
        steps = ((n, e) for n, block in self.blocks.items() for e in block.find_exprs("iternext"))
        return [label for label, step in steps if 0 < self._count(step.value) <= _MOST_TURNS]

    def _count(self, variable: ir.Var) -> int:
        """The constant that it is, or how many items it has at most. 0 if that is not known."""
        kind = self.typeof(variable.name)
        if isinstance(kind, types.IntegerLiteral):
            return kind.literal_value
        if isinstance(kind, types.NestedArray | types.UniTuple):
            return kind.count if isinstance(kind, types.UniTuple) else kind.shape[0]
        made = self.func_ir._definitions.get(variable.name, [])
        if len(made) != 1 or not isinstance(source := made[0], ir.Var | ir.Expr):
            return 0
        if isinstance(source, ir.Var) or source.op == "getiter":
            return self._count(source if isinstance(source, ir.Var) else source.value)
        called = source.op == "call" and getattr(self.typeof(source.func.name), "typing_key", None)
        counts = [*map(self._count, source.args)] if called in (range, len, enumerate, zip) else []
        return max(counts) if counts and all(counts) else 0


def _mark(module: llvm.Module) -> llvm.MDValue:
    """A loop's metadata begins with itself."""
    wish = module.add_metadata(["llvm.loop.unroll.full"])
    node = llvm.MDValue(module, [], str(len(module.metadata)))
    node.operands = node, wish
    return node
