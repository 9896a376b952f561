"""A line keeps the transparent filter's halves, and must never read a stale one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdfaudio as fdf
from fdfaudio import parts
from fdfaudio.parts import lanes, sheets

pytestmark = pytest.mark.slow

X = np.random.default_rng(0).uniform(-1, 1, 3000)
GAINS = (1.0, -2.0, 3.0, -4.0, 5.0, -6.0, 7.0, -8.0)


class Lines(fdf.Effect):
    heard = fdf.Choice("Which.", "added", ["added", "lanes", "sheets"])
    line, bank = parts.Line(max_samples=300), lanes.Bank(max_ms=5)
    rows, inlet, outlet = sheets.Bank(max_ms=5), sheets.Port(), sheets.Port()
    age = parts.State(0)

    @staticmethod
    def silence(x):
        return 0 * x

    def tick(self, x):
        self.line.write(self.silence(x))
        self.line.read(110.5)  # whose halves the next addition outdates
        self.line.add(120.25, x)
        in_lanes = self.bank.read(lanes.all_of(100.5))[5]
        self.bank.write(lanes.of(GAINS) * x)
        in_sheets = self.outlet.at(sheets.FRAMES - self.age % sheets.FRAMES)
        self.inlet.write(x)
        self.age += 1
        if self.age % sheets.FRAMES == 0:
            self.outlet.hand_out(self.rows.read(lanes.all_of(100.5)), 5)
            self.rows.write(self.inlet.gathered() * sheets.of(lanes.of(GAINS)))
        return (self.line.read(240.5), in_lanes, in_sheets)[self.heard]


def played(heard):
    return Lines(48_000, heard=heard, filter="transparent").process(X)


def delayed(x, delay):
    return fdf.DelayLine(400, filter="transparent").process(x, delay)


def test_what_is_added_to_a_line_is_heard_by_a_later_read():
    # The transpose of a read mirrors its taps, which is another read to within the filter's error.
    assert_allclose(played("added"), delayed(delayed(X, 59.75), 60.5), atol=1e-6)


def test_each_line_of_a_bank_has_its_own():
    assert_allclose(played("lanes"), GAINS[5] * delayed(X, 100.5), atol=1e-9)
    assert_allclose(played("sheets"), GAINS[5] * delayed(X, 100.5 + sheets.FRAMES), atol=1e-9)
