"""Eight lines, sixteen frames at a time: for a network whose delays are all longer than that.

A sheet has a row of `FRAMES` frames for each line, and takes + - * / as a value in `lanes` does.
A tick writes its input to a `Port`, and on every sixteenth works out a whole sheet. That is several
times quicker than a frame at a time, and makes the output `FRAMES` late.
"""

from typing import Any, TypeAlias

from fdfaudio.parts import lanes
from fdfaudio.parts.declaring import Part, native
from fdfaudio.parts.lanes import Eight
from fdfaudio.parts.lines import Line

Sheet: TypeAlias = Any

FRAMES = 16
_ROOM = 192  # between two lines of a bank, for a row and the taps of any filter


def of(x: Eight) -> Sheet:
    """Each lane, all along its row."""
    return native.sheet_of(x)


def hadamard(x: Sheet) -> Sheet:
    """Mix every row into every other, and keep the energy."""
    return native.mix_rows(x)


class Port(Line):
    """Where single frames become a sheet, or a sheet single frames."""

    def __init__(self) -> None:
        super().__init__(max_samples=FRAMES)

    def gathered(self) -> Sheet:
        """The frames that were last written, up to this tick's, in every row."""
        return native.sheet_at(self, lanes.all_of(0.0), 0.0, 0)

    def hand_out(self, x: Sheet, row: int) -> None:
        """Write a row. The next ticks find it `at` 16, 15 and so on."""
        native.write_sheet(self, x, row, 1, 0)


class Bank(Line):
    """Eight lines, each of `max_ms`. Before a tick's write, the least delay is `FRAMES`."""

    delays = lanes.Lanes()

    def __init__(self, max_ms: float) -> None:
        super().__init__(8 * max_ms, max_samples=8 * (_ROOM + 2 * FRAMES))

    @property
    def stride(self) -> int:
        return int(self.max_delay / 8) & -FRAMES

    def read(self, delay: Eight) -> Sheet:
        """Each delay moves in a straight line from the last one. One that rests on a whole number
        needs no filter."""
        old, reach = self.delays.value, float(self.stride - _ROOM)
        return native.read_sheet(self, old, self.delays.keep(delay), reach, self.stride)

    def at(self, delay: Eight) -> Sheet:
        return native.sheet_at(self, delay, float(self.stride - _ROOM), self.stride)

    def write(self, x: Sheet) -> None:
        native.write_sheet(self, x, 0, 8, self.stride)


class OnePoles(Part):
    last = lanes.Lanes()

    def lowpass(self, x: Sheet, poles: Eight) -> Sheet:
        y, last = native.one_poles(x, poles, self.last.value)
        self.last.keep(last)
        return y
