"""Designed tables, and the shipped ones, as the kernels play them."""

import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.design.shipped import WEIGHTS
from fdfaudio.design.variable import design_span
from fdfaudio.filters.table import SHIPPED
from support import AUDIO, needs_audio
from support import accuracy_measures as accuracy

SHARP = fdf.Weight.lowpass("butterworth", 6, cutoff=1.5)


def played(table, delay):
    return fdf.DelayLine(delay, filter=table).process(np.eye(64)[0], delay)


@pytest.fixture(scope="module")
def coarse():
    """A table with so few rows that mixing them is much of its error, and its progress."""
    calls = []
    return fdf.design_table(SHARP, 6, phases=4, progress=lambda *call: calls.append(call)), calls


def test_progress_runs_from_nothing_to_all(coarse):
    assert coarse[1] == [(0, 3), (1, 3), (2, 3), (3, 3)]


def test_the_stated_errors_are_the_worst_that_are_played(coarse):
    table, _ = coarse
    delays = np.arange(1, 96) / 32
    errors = np.array([fdf.error_norm(SHARP, delay, played(table, delay)) for delay in delays])
    for stated, found in (table.error, errors[63:]), (table.short_delay_error, errors[:63]):
        assert 0.99 * stated < found.max() <= stated * (1 + 1e-6)


def test_a_first_order_table_is_the_closed_form():
    table = fdf.design_table(fdf.Weight([], [-0.5], 0.5), taps=2, phases=16)
    assert pytest.approx(np.array(fdf.closed_form(np.arange(17) / 16, 0.5)), 1e-5) == table.rows.T
    assert table.error == pytest.approx(fdf.closed_form_error(0.5, 0.5), rel=1e-4)


@pytest.mark.parametrize(("taps", "phases"), [(7, 256), (66, 256), (0, 256), (8, 100)])
def test_a_shape_that_cannot_be_played_is_refused(taps, phases):
    with pytest.raises(ValueError, match="a table's"):
        fdf.design_table(SHARP, taps, phases=phases)


@pytest.mark.parametrize("name", SHIPPED[:3])
class TestShipped:
    @pytest.mark.slow
    def test_it_is_what_the_designer_makes(self, name):
        table, weight = fdf.FilterTable.shipped(name), WEIGHTS[name]
        omega = np.linspace(0, 4, 50)
        assert fdf.Weight(*table.weight).response(omega) == pytest.approx(weight.response(omega))
        for whole in (0, table.taps // 2 - 1):
            rows = table.rows[whole * table.phases :: table.phases // 8][:9]
            assert rows == pytest.approx(design_span(weight, table.taps, whole, 8), abs=5e-4)

    def test_it_plays_near_the_optimum_and_within_its_stated_error(self, name):
        table, weight = fdf.FilterTable.shipped(name), WEIGHTS[name]
        centre = table.taps // 2 - 1
        for delay in 0.437, 1.81, centre + 0.499, centre + 0.713:
            error = fdf.error_norm(weight, delay, played(table, delay))
            assert error <= 1.03 * fdf.design_fir(weight, delay, table.taps, passive=True).error
            assert error <= 1.0001 * (table.error if delay > centre else table.short_delay_error)

    def test_it_is_passive_and_continuous(self, name):
        rows = fdf.FilterTable.shipped(name).rows
        gains = (abs(np.fft.rfft(batch, 4096)).max() for batch in np.array_split(rows, 16))
        assert max(gains) <= 1 + 1e-6
        assert abs(np.diff(rows, axis=0)).max() < 0.02


@needs_audio
def test_accuracy_on_recordings():
    recordings = accuracy.read_recordings(AUDIO / "recordings")
    for name, median, worst in ("hinf8", 67, 27.5), ("hinf16", 78.5, 40), ("hinf32", 101, 62):
        snr = accuracy.centred_snr(recordings, name)
        assert np.median(snr) >= median
        assert snr.min() >= worst
    ours, linear = (accuracy.causal_snr(recordings, f, 0.5) for f in ("hinf16", "linear"))
    assert np.median(ours) >= np.median(linear) + 10


def test_the_benchmark_measures_linear_interpolation_as_theory_has_it():
    theta = 2 * np.pi * 10_000 / accuracy.RATE
    error = accuracy.error_by_frequency("linear", np.array([10_000]))
    assert error == pytest.approx(20 * np.log10(1 - np.cos(theta / 2)), abs=0.01)
    image = 40 * np.log10(theta / (2 * np.pi - theta))
    assert accuracy.strongest_sideband("linear", 10_000) == pytest.approx(image, abs=0.3)
