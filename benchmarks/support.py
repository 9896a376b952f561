"""Gives the benchmarks the tests' package of signals, measures and rigs, under its own name."""

import sys
from importlib import import_module
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
del sys.modules[__name__]
import_module(__name__)
