"""The old paths of modules that have moved, which programs and pickles still name."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# A package's entry also holds for the modules in it.
_MOVED = {
    **{
        f"fdfaudio.{n}": f"fdfaudio.common.{n}"
        for n in ["atomic", "blocks", "limits", "text", "units"]
    },
    "fdfaudio.common.parameters": "fdfaudio.parameters",
    "fdfaudio.table": "fdfaudio.filters.table",
    "fdfaudio.alignment.doubts": "fdfaudio.alignment.diagnostics",
    "fdfaudio.alignment.fitting": "fdfaudio.alignment.fit.regression",
    "fdfaudio.effects.base": "fdfaudio.effects.effect",
    "fdfaudio.instruments.base": "fdfaudio.instruments.instrument",
    "fdfaudio.instruments.kinds": "fdfaudio.instruments",
    "fdfaudio.instruments.midi": "fdfaudio.compat.instrument_pickles",
    "fdfaudio.instruments.report": "fdfaudio.instruments.fit_report",
    "fdfaudio.resampling.history": "fdfaudio.resampling.oversampling",
    "fdfaudio.resampling.stream": "fdfaudio.resampling.pipeline",
    "fdfkernels.instruments": "fdfkernels.processors.waveguides",
    "fdfkernels.interpolation": "fdfkernels.dsp.interpolation",
    "fdfkernels.jit": "fdfkernels.compiler.jit",
    "fdfkernels.simd": "fdfkernels.compiler.simd",
    "fdfkernels.vocabulary": "fdfkernels.compiler.vocabulary",
}


def _new_path(name: str) -> str | None:
    if name in _MOVED or "." not in name:
        return _MOVED.get(name)
    package, _, module = name.rpartition(".")
    return (moved := _new_path(package)) and f"{moved}.{module}"


class _OldPaths:
    """A finder and loader. It comes first, or a moved package's modules would load twice."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _new_path(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(_new_path(module.__name__)))


sys.meta_path.insert(0, _OldPaths())
