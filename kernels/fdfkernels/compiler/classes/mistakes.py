"""What cannot be compiled, told by file and line and with no page of numba."""

import dis
import linecache
import re
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core import errors, ir, typed_passes
from numba.core.compiler_machinery import AnalysisPass, register_pass

from fdfkernels.compiler.classes.unrolling import UnrollingLowering
from fdfkernels.numba_tools.jit import PART_COMPILER, Mistake

_ALLOCATES = "allocates memory, which audio cannot wait for"
_KEEP = "keep numbers in a tuple, or declare parts.State([0.0] * 8)"
_BUILT = {"build_list": "a list", "build_map": "a dict", "build_set": "a set"}
_MARK = re.compile(r"«(.*?)»")
# What numba says, and what it means.
_MEANINGS = {
    r"NRT required|Only accept returning of array|_allocate": f"this {_ALLOCATES}: {_KEEP}",
    r"Untyped global name '(\w+)': Cannot": r"\1 is neither a number, an array nor a function",
    r"NameError: (name '\w+' is not defined)": r"\1",
    r"yield in a closure": "a generator cannot be compiled: write it as a for loop",
    r"opcode \(IMPORT_NAME": "an import belongs at the top of the file",
    r"compiler re-entrant": "a function cannot call itself here: write it as a loop",
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": r"\2.\1 cannot be used here",
    r"attribute 'shape' of type (float|int)": "this takes only arrays: to clip, use min and max",
    r"Unknown attribute '(\w+)' of type (\w+)": r"a value of type \2 has no '\1'",
    r"(missing a required argument: '\w+'|too many positional arguments)": r"\1 in this call",
    r"(got an unexpected keyword argument '\w+')": r"this call \1",
    r"Cannot unify (.*?) and (.*?) for '\$": r"this is either \1 or \2: give each a branch",
    r"getiter with parameters \(Tuple\((.*)\)\)": r"a loop needs items of one type, not \1",
    r"Cannot unify (.*?) and (.*?) for '(\w+)": r"\3 is now \1 and now \2: give it one type",
    r"(?:static_)?[gs]etitem\(.*?, float\d+": "an index must be a whole number: use int()",
    r">>> (\w+\(.*\))": r"there is no compiled form of \1",
}


def _mistake(reason: str, place: ir.Loc) -> Mistake:
    text = linecache.getline(place.filename, place.line).strip()
    return Mistake(f"{place.filename}:{place.line}: {reason}" + f"\n    {text}" * bool(text))


@register_pass(mutates_CFG=False, analysis_only=True)
class _Review(AnalysisPass):
    """What numba would compile, or refuse later and obscurely, though it is not meant."""

    _name = "fdfkernels_review"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for step in block.body:
                for reason in _objections(step, state):
                    raise _mistake(reason, step.loc)
        return False


def _objections(step: Any, state: Any) -> Iterator[str]:
    value = step.value if isinstance(step, ir.Assign) else None
    if isinstance(step, ir.Print) or (isinstance(value, ir.Global) and value.value is print):
        yield "print needs Python, which audio cannot wait for: return the value as sound instead"
    if isinstance(value, ir.Expr) and value.op in _BUILT:
        yield f"{_BUILT[value.op]} {_ALLOCATES}: {_KEEP}"
    if isinstance(value, ir.Expr) and value.op == "binop":
        kinds = [state.typemap[side.name] for side in (value.lhs, value.rhs)]
        each = [
            k for kind in kinds for k in (kind if isinstance(kind, types.BaseTuple) else [kind])
        ]
        if any(isinstance(kind, types.UnicodeType | types.StringLiteral) for kind in each):
            yield "a tick has no text: a Choice is the place of its option, such as 0 or 1"
    if isinstance(value, ir.Expr) and value.op == "static_getitem":  # noqa: SIM102
        if isinstance(part := state.typemap[value.value.name], types.Record):
            yield f"a {part.shape.name} takes no index: call a method, as in line.at(3)"
    if isinstance(step, ir.SetAttr) and hasattr(owner := state.typemap[step.target.name], "shape"):
        is_whole = isinstance(owner.typeof(step.attr), types.Integer)
        if step.attr in owner.shape.fixed:
            yield f"{step.attr} cannot be set here: only a parts.State can"
        elif is_whole and isinstance(state.typemap[step.value.name], types.Float):
            yield f"{step.attr} holds whole numbers: declare it as parts.State(0.0), or use int()"
    if isinstance(step, ir.Return) and state.func_id.code.co_name == "tick":
        yield from _wrong_result(state)


def _wrong_result(state: Any) -> Iterator[str]:
    result, numbers = types.unliteral(state.return_type), (types.Float, types.Integer)
    if not hasattr(state.args[0], "cleared"):  # a part's tick is its own affair
        return
    if isinstance(result, types.Optional | types.NoneType):
        yield "tick must end in a return of its output, on every path"
    elif len(state.args) == 3:
        is_pair = isinstance(result, types.BaseTuple) and len(result) == 2
        if not is_pair or not all(isinstance(each, numbers) for each in result):
            yield "tick(self, left, right) must return two numbers"
    elif not isinstance(result, numbers):
        yield "this tick must return one number; tick(self, left, right) returns two"


class AuthorsCompiler(PART_COMPILER):
    needless = ()

    @staticmethod
    def refusal(reason: str) -> Exception:
        """An error for numba to give a place to."""
        return errors.TypingError(f"«{reason}»")

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(_Review, typed_passes.NopythonTypeInference)
        lowering = typed_passes.NativeLowering
        pipeline.passes = [
            (UnrollingLowering if p is lowering else p, s) for p, s in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        code = function.__code__
        try:
            return super().compile_extra(function)
        except Exception as error:  # not all that numba raises is its own
            is_ours = re.search(r"fdfaudio[/\\]parts[/\\]", code.co_filename)
            if is_ours or isinstance(error, Mistake):  # the caller's, or told already
                raise
            lines = re.findall(rf'{re.escape(code.co_filename)}(?:", line | \()(\d+)', str(error))
            if unknown := re.search(r"name '(\w+)' is not defined", str(error)):
                steps = dis.get_instructions(code)
                lines = [
                    s.positions.lineno for s in steps if s.positions and s.argval == unknown[1]
                ]
            place = ir.Loc(code.co_filename, int(lines[0]) if lines else code.co_firstlineno)
            raise _mistake(_meaning(str(error)), place) from None


def _meaning(said: str) -> str:
    said = re.sub(r"\x1b\[[\d;]*m", "", said)
    said = re.sub(r"_[0-9a-f]{32}_\d+", "", said)  # a part's type is its class's name and a hash
    if marked := _MARK.search(said):
        return marked[1]
    for pattern, meaning in _MEANINGS.items():
        if found := re.search(pattern, said):
            return found.expand(meaning)
    lines = [line for line in said.splitlines() if line.strip() and not line.startswith("Failed")]
    return f"this cannot be compiled: {lines[0].strip()[:160]}"
