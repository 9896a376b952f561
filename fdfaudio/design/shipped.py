"""The signal models behind the shipped tables. To rebuild the tables:

python -m fdfaudio.design.shipped [FOLDER [NAME...]]
"""

import sys
from collections.abc import Iterable
from pathlib import Path

from fdfaudio.design.variable import design_table, design_two_stage
from fdfaudio.design.weight import Weight
from fdfaudio.filters.table import PRECISE, SHIPPED_FOLDER


def _music(
    poles: list[float], zeros: list[float], order: int, edge: float, ripple_db: float
) -> Weight:
    """The falling spectrum of recorded music, by its double poles and zeros, up to a band edge."""
    slope = Weight([-zero for zero in zeros] * 2, [-pole for pole in poles] * 2, 1)
    band = Weight.lowpass("chebyshev", order, cutoff=edge, ripple_db=ripple_db)
    return (slope * band).normalised()


# A longer filter can serve a wider band, and follow a steeper edge. See docs/accuracy.md.
WEIGHTS = {
    "hinf8": _music([0.05], [], order=6, edge=2.2, ripple_db=5.0),
    "hinf16": _music([0.14, 0.46], [1.43], order=6, edge=2.73, ripple_db=2.0),
    "hinf32": _music([0.09, 0.48], [1.46], order=12, edge=2.72, ripple_db=0.12),
    "transparent": Weight.lowpass(
        "elliptic", 27, cutoff_hz=20_000, sample_rate=44_100, ripple_db=0.1, stop_db=150
    ),
    "precise": Weight.lowpass(
        "elliptic", 31, cutoff_hz=20_000, sample_rate=44_100, ripple_db=0.1, stop_db=205
    ),
}


def rebuild(folder: Path, names: Iterable[str] = WEIGHTS) -> None:
    for name in names:
        weight, taps = WEIGHTS[name], name.removeprefix("hinf")
        if taps.isdecimal():
            table = design_table(weight, int(taps))
        else:
            table = design_two_stage(weight, 128 if name == PRECISE else 96, fine=name == PRECISE)
        table.save(folder / f"{name}.npz")
        print(name, table, flush=True)


if __name__ == "__main__":
    rebuild(Path(sys.argv[1]) if sys.argv[1:] else SHIPPED_FOLDER, sys.argv[2:] or WEIGHTS)
