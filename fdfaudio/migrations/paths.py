"""The modules that older pickles name, and where their classes are now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "fdfaudio.alignment.doubts": "fdfaudio.alignment.diagnostics",
    "fdfaudio.alignment.fitting": "fdfaudio.alignment.fit.regression",
    "fdfaudio.alignment.offset": "fdfaudio.alignment.estimation",
    "fdfaudio.chain": "fdfaudio.core.chain",
    "fdfaudio.common.parameters": "fdfaudio.core.parameters",
    "fdfaudio.common.units": "fdfaudio.core.units",
    "fdfaudio.effects.base": "fdfaudio.effects.effect",
    "fdfaudio.history": "fdfaudio.core.line_memory",
    "fdfaudio.instruments.base": "fdfaudio.instruments.instrument",
    "fdfaudio.instruments.fit_report": "fdfaudio.instruments.analysis.fit_report",
    "fdfaudio.instruments.measure": "fdfaudio.instruments.analysis.measure",
    "fdfaudio.instruments.score": "fdfaudio.instruments.scores.score",
    "fdfaudio.instruments.kinds": "fdfaudio.instruments",
    "fdfaudio.instruments.midi": "fdfaudio.migrations.instrument_pickles",
    "fdfaudio.instruments.report": "fdfaudio.instruments.analysis.fit_report",
    "fdfaudio.line": "fdfaudio.core.delay_line",
    "fdfaudio.parameters": "fdfaudio.core.parameters",
    "fdfaudio.processor": "fdfaudio.core.processor",
    "fdfaudio.resampling.courses": "fdfaudio.resampling.time_maps",
    "fdfaudio.resampling.history": "fdfaudio.resampling.oversampling",
    "fdfaudio.resampling.stream": "fdfaudio.resampling.pipeline",
    "fdfaudio.shift": "fdfaudio.resampling.shift",
    "fdfaudio.table": "fdfaudio.filters.table",
    "fdfaudio.units": "fdfaudio.core.units",
}


class _MovedModules:
    """An import finder and loader that answers an old name with the module that replaced it."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


sys.meta_path.append(_MovedModules())
