"""From numba functions to an object file that needs neither Python nor numba.

Run as `python -m fdfaudio.plugin.export CPU`, it writes the effect's object to standard output.
"""

import re
import sys
from collections.abc import Callable, Mapping
from typing import Any

import llvmlite.binding as llvm
import numba

from fdfaudio.errors import FdfError
from fdfkernels.jit import OPTIONS
from fdfkernels.plugin import ENTRY_POINTS

_RUNTIME = re.compile(r"_?Py|NRT_|.*numba", re.IGNORECASE)


def export(entry_points: Mapping[str, tuple[Callable[..., Any], Any]], cpu: str) -> bytes:
    """An object that defines a C function for each name, from its function and signature."""
    module, *others = (_module(name, *entry) for name, entry in entry_points.items())
    for other in others:
        module.link_in(other)
    target = llvm.Target.from_triple(module.triple)
    machine = target.create_target_machine(cpu, opt=3, reloc="pic", codemodel="small")
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)

    needed = [symbol.name for symbol in _symbols(module) if symbol.is_declaration]
    if runtime := sorted(filter(_RUNTIME.match, needed)):
        raise FdfError(f"the kernel still needs Python or numba, for {', '.join(runtime)}")
    return machine.emit_object(module)


def _module(name: str, function: Callable[..., Any], signature: Any) -> Any:
    """One entry point, with all else internal so that what it does not use is dropped."""
    compiled = numba.cfunc(signature, **OPTIONS)(function)  # uncached: a cache holds no IR
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for symbol in _symbols(module):
        if symbol.name == compiled.native_name:
            symbol.name, symbol.visibility = name, "hidden"
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    return module


def _symbols(module: Any) -> list[Any]:
    return [*module.functions, *module.global_variables]


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(export(ENTRY_POINTS, cpu=sys.argv[1]))
    except FdfError as error:
        sys.exit(str(error))
