"""The filter in two stages: its accuracy wherever it is played, and tables of one's own."""

import pickle

import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.design import load_weight
from support import AUDIO, invoke, needs_audio
from support.accuracy_measures import centred_snr, moving_error, read_recordings
from support.signals import in_blocks, noise

RATE = 44_100
TRANSPARENT = fdf.FilterTable.load("transparent")
BAND = np.linspace(0, 2 * np.pi * 20_000 / RATE, 800)


def worst_error(filter, delays, band=BAND):
    errors = [abs(filter.response(d, band) - np.exp(-1j * band * d)).max() for d in delays]
    return 20 * np.log10(max(errors))


def test_every_audible_tone_is_within_125_db_under_a_moving_delay():
    assert moving_error("transparent", np.r_[20, 100, 500:20_001:500]).max() < -125


def test_delay_is_transparent_by_default():
    n, omega = np.arange(4000), 2 * np.pi * 15_000 / RATE
    error = fdf.delay(np.sin(omega * n).astype(np.float32), 0.5) - np.sin(omega * (n - 0.5))
    assert 10 * np.log10(2 * np.mean(error[100:-100] ** 2)) < -125


@needs_audio
def test_every_recording_is_within_120_db():
    assert centred_snr(read_recordings(AUDIO / "recordings"), "transparent").min() > 120


def test_an_effect_plays_it_in_feedback():
    x, delay = noise(3000), 100.37
    echo = fdf.Echo(RATE, filter="transparent", time_ms=delay / RATE * 1000, feedback=0.5, mix=1)
    skip, h = TRANSPARENT.taps_at(delay)
    ring, y = np.zeros(3300), np.zeros(3000)
    for n in range(3000):
        y[n] = h @ ring[300 + n - skip - np.arange(len(h))]
        ring[300 + n] = x[n] + 0.5 * y[n]
    np.testing.assert_allclose(echo.process(x), y, atol=1e-9)


@pytest.mark.parametrize("feedback", [0, 0.5])
@pytest.mark.parametrize("filter", ["transparent", "precise"])
def test_an_effects_kept_halves_never_go_stale(filter, feedback):
    """A line hears what the flanger's ring did, and keeps every half."""
    x, n = noise(12_000), np.arange(12_000)
    settings = {"time_ms": 0.5, "depth_ms": 4, "rate_hz": 8, "shape": "sine", "mix": 1}
    flanger = fdf.Flanger(48_000, filter=filter, feedback=feedback, **settings)
    y = in_blocks(lambda at: flanger.process(x[at]), len(x), [1, 100, 37])
    delays = 24 + 96 * (1 - np.cos(2 * np.pi * n * round(8 / 48_000 * 2**32) / 2**32))
    heard = fdf.DelayLine(300, filter=filter).process(np.r_[0, x + feedback * y][:-1], delays - 1)
    np.testing.assert_allclose(y, heard, atol=1e-6)
    flanger.reset()
    assert np.array_equal(flanger.process(x), y)


def test_a_short_delay_plays_hinf32_and_the_way_there_has_no_click():
    n = np.arange(20_000)
    x, delays = np.sin(0.3 * n), np.linspace(60, 0, len(n))
    y, short = (fdf.DelayLine(60, filter=f).process(x, delays) for f in ("transparent", "hinf32"))
    assert np.array_equal(y[delays < 51], short[delays < 51])
    errors = [
        abs(np.diff(each - np.sin(0.3 * (n - delays)))[200:5000]).max() for each in (y, short)
    ]
    assert errors[0] <= errors[1] * 1.001


def test_the_stages_together_are_passive_and_as_good_as_they_claim():
    assert TRANSPARENT.peak_gain() < 1 + 1e-6
    weight = load_weight("transparent")
    errors = [fdf.error_norm(weight, d, TRANSPARENT.taps_at(d)[1]) for d in (51.1, 51.5002, 51.77)]
    assert 0.5 * TRANSPARENT.error < max(errors) < 1.1 * TRANSPARENT.error


@pytest.mark.parametrize("taps", [32, 50, 96, 128])
def test_fixed_stages_of_any_length_play_in_lines_and_in_effects(taps):
    half = np.random.default_rng(0).uniform(-0.1, 0.1, taps // 2)
    table = fdf.TwoStageTable(TRANSPARENT.rows, fixed=np.r_[half, half[::-1]])
    x = noise(600)
    for delay in (taps / 2 + 2.5, taps / 2 + 4.25, 200.8):
        skip, h = table.taps_at(delay)
        expected = np.convolve(np.pad(x, (skip, 0)), h)[:600]
        line = fdf.DelayLine(201, filter=table)
        np.testing.assert_allclose(line.process(x, np.full(600, delay)), expected, atol=1e-12)
    echo = fdf.Echo(1000, filter=table, time_ms=delay, feedback=0, mix=1)
    np.testing.assert_allclose(echo.process(x), expected, atol=1e-12)


def test_a_running_line_survives_a_pickle():
    x, line = noise(900, 2), fdf.DelayLine(300, 2, "transparent", outputs=4)
    line.process(x[:500], 0.0)
    copy = pickle.loads(pickle.dumps(line))
    assert copy.filter == TRANSPARENT
    assert np.array_equal(copy.process(x[500:], 299.5), line.process(x[500:], 299.5))


@pytest.mark.slow
def test_a_user_designs_and_saves_one_for_another_band(tmp_path):
    path = tmp_path / "48k.npz"
    done = invoke(
        "design", "--two-stage", "--taps=48", "--lowpass=elliptic:19:20kHz", "--table", path
    )
    assert done.exit_code == 0, done.output
    table = fdf.resolve_filter(path)
    assert table.taps == 56 and table.peak_gain() < 1 + 1e-6
    band = BAND * RATE / 48_000
    rivals = [worst_error(fdf.resolve_filter(f"kaiser48:{b}"), [100.5], band) for b in range(8, 15)]
    assert worst_error(table, [100.25, 100.5], band) < min(rivals)


@pytest.mark.slow
def test_the_shipped_one_can_be_rebuilt(tmp_path):
    from fdfaudio.design.shipped import rebuild

    rebuild(tmp_path, ["transparent"])
    rebuilt = fdf.FilterTable.load(tmp_path / "transparent.npz")
    assert worst_error(rebuilt, 60 + np.linspace(0, 1, 23)) < -125
    np.testing.assert_allclose(rebuilt.fixed, TRANSPARENT.fixed, atol=1e-4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fixed": np.arange(32)}, "symmetric"),
        ({"fixed": np.ones(130)}, "from 32 to 128"),
        ({"rows": np.eye(16)}, "2049 rows"),
        ({"rows": TRANSPARENT.rows[::-1]}, "unit impulses"),
    ],
)
def test_bad_stages_are_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        fdf.TwoStageTable(**{"rows": TRANSPARENT.rows, "fixed": TRANSPARENT.fixed} | changes)
