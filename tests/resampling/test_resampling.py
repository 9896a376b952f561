import copy
import math
import pickle
import threading
import time
import tracemalloc
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdfaudio as fdf
from support.resampling_measures import alias_level, level, passband_error
from support.signals import block_sizes, impulse, in_blocks, noise

RATES = [
    (44_100, 48_000), (48_000, 44_100), (48_000, 16_000), (48_000, 24_000), (16_001, 16_000),
    (8000, 8000 * math.pi), (96_000, 96_000 / math.e), (100, 25_600), (25_600, 100),
]  # fmt: skip


def streamed(resampler, x, sizes=(10_000,)):
    head = in_blocks(lambda at: resampler.process(x[at]), len(x), sizes)
    return np.concatenate([head, resampler.flush()])


def at_low_latency(x, old, new):
    return streamed(fdf.Resampler(old, new, x.shape[1], low_latency=True), x)


@pytest.mark.parametrize(
    ("convert", "old", "new"),
    [(fdf.resample, *rates) for rates in RATES] + [(at_low_latency, *rates) for rates in RATES[:3]],
)
def test_tones_match_the_analytic_answer_and_nothing_aliases(convert, old, new):
    assert passband_error(convert, old, new) < -125
    assert new > 0.99 * old or alias_level(convert, old, new) < -125


def test_a_tone_just_below_nyquist_leaves_no_image():
    y = fdf.resample(np.sin(2 * np.pi * 21_000 / 44_100 * np.arange(8820)), 44_100, 96_000)
    spectrum = abs(np.fft.rfft(y[4800:14_400])) / 4800
    assert np.delete(spectrum, 2100).max() < 10 ** (-125 / 20) < spectrum[2100]


@pytest.mark.parametrize(
    ("frames", "old", "new", "expected"),
    [
        (12_499, 12_499, 15_001, 15_001),
        (240_000, 48_000, 22_050, 110_250),
        (1, 256, 1, 1),
        (0, 2, 3, 0),
    ],
)
def test_frames_are_counted_exactly(frames, old, new, expected):
    assert fdf.resample(np.ones((frames, 2), np.float32), old, new).shape == (expected, 2)


def test_equal_rates_copy():
    x = noise(500, 2)
    assert np.array_equal(fdf.resample(x, 44_100, 44_100.0), x)
    assert np.array_equal(streamed(fdf.Resampler(8000, 8000, 2), x, [7]), x)
    assert np.array_equal(fdf.varispeed(x, np.ones(3)), x)


def test_an_impulse_keeps_its_time():
    y = fdf.resample(impulse(1000, 333), 48_000, 192_000)
    assert y.argmax() == 4 * 333
    np.testing.assert_allclose(y[1333:1733], y[1331:931:-1], atol=1e-6)


@given(st.sampled_from(RATES[:7]), block_sizes, st.booleans(), st.integers(1, 5000))
def test_blocks_cannot_be_heard(rates, sizes, low_latency, frames):
    x = noise(frames, 2).astype(np.float32)
    whole = at_low_latency(x, *rates) if low_latency else fdf.resample(x, *rates)
    resampler = fdf.Resampler(*rates, 2, low_latency=low_latency)
    assert np.array_equal(streamed(resampler, x, sizes), whole)


@pytest.mark.parametrize("low_latency", [False, True])
def test_blocks_cannot_be_heard_at_a_steep_ratio(low_latency):
    x = noise(60_000, 2).astype(np.float32)
    whole = at_low_latency(x, 47, 2) if low_latency else fdf.resample(x, 47, 2)
    resampler = fdf.Resampler(47, 2, 2, low_latency=low_latency)
    assert np.array_equal(streamed(resampler, x, [1, 30, 977]), whole)


@pytest.mark.parametrize("rates", [(44_100, 48_000), (19, 2), (1, 1)])
@pytest.mark.parametrize("filter", ["transparent", "precise"])
def test_a_pickled_resampler_resumes(rates, filter):
    x, resampler = noise(40_000, 2), fdf.Resampler(*rates, 2, filter=filter)
    resampler.process(x[:15_001])
    resampler.speed = 1 if rates == (1, 1) else 1.7
    resampler.process(x[15_001:20_000])
    copies = pickle.loads(pickle.dumps(resampler)), copy.copy(resampler)
    expected = streamed(resampler, x[20_000:])
    for other in copies:
        assert (repr(other), other.speed) == (repr(resampler), resampler.speed)
        assert np.array_equal(streamed(other, x[20_000:]), expected)
    with pytest.raises(ValueError, match="upgrade"):
        other.__setstate__(resampler.__getstate__() | {"format": 2})


@pytest.mark.parametrize("rates", [(48_000, 44_100), (48_000, 2000)])
def test_a_stream_of_format_1_goes_on_from_its_input(rates):
    x, kept = noise(90_000, 2), 30_000
    stream = fdf.files.Conversion(rates[0], 2, rates[1])._stream
    stream.feed(x[:50_000])
    rings = np.zeros((3, 2, 16 + 2**15 + 176))
    rings[0, :, 16:-176] = np.roll(x[50_000 - 2**15 : 50_000].T, 50_000, axis=1)
    lengths = {"_memory": kept, "_block": 0, "_lag": 0, "frames": 50_000}
    history = SimpleNamespace(rings=rings, _is_direct=False, **lengths)
    old = object.__new__(type(stream))
    old.__setstate__(
        {"history": history, "channels": 2, "course": stream.time_map, "made": stream.made}
    )
    np.testing.assert_allclose(old.feed(x[50_000:]), stream.feed(x[50_000:]), atol=1e-12)


def test_empty_and_tiny_blocks_and_a_second_stream():
    x, resampler = noise(80_025), fdf.Resampler(44_100, 48_000)
    for _ in range(2):
        y = streamed(resampler, x, [0, 1, 2, 10_000])
        assert np.array_equal(y, fdf.resample(x, 44_100, 48_000))


@pytest.mark.parametrize("speed", [1, 2.5])
@pytest.mark.parametrize("low_latency", [False, True])
def test_the_latency_is_the_longest_wait(low_latency, speed):
    resampler, made, waits = fdf.Resampler(44_100, 48_000, low_latency=low_latency), 0, []
    resampler.speed = speed
    for frames in range(1, 4200):
        made += len(resampler.process(np.zeros(1, np.float32)))
        waits.append(frames - made * speed * 44_100 / 48_000)
    assert resampler.latency_frames - 4 <= max(waits) <= resampler.latency_frames
    assert resampler.latency_frames <= 128 or not low_latency or speed > 1


@pytest.mark.parametrize("rates", [(48_000, 48_000), (44_100, 48_000), (48_000, 16_000)])
def test_a_change_of_speed_holds_from_the_next_frame_without_a_click(rates):
    resampler, steps, parts = fdf.Resampler(*rates), [], []
    x = np.sin(0.05 * np.arange(70_000))
    for block, speed in zip(np.split(x, 7), [1, 1.0001, 0.9, 1.2, 3.5, 0.25, 1], strict=True):
        resampler.speed = speed
        parts.append(resampler.process(block))
        steps += [speed * rates[0] / rates[1]] * len(parts[-1])
    error = np.concatenate(parts) - np.sin(0.05 * np.cumsum([0, *steps[:-1]]))
    assert abs(error[400:]).max() < 2e-6


def test_speed_may_change_between_single_frames_on_many_channels():
    resampler, counts = fdf.Resampler(48_000, 44_100, 32, low_latency=True), []
    for n, frame in enumerate(noise(1500, 1, 32).astype(np.float32)):
        resampler.speed = 4 - n / 1000 if n < 1000 else 0.25
        y = resampler.process(frame)
        assert np.isfinite(y).all() and abs(y).max(initial=0) < 1.5
        counts.append(len(y))
    assert sum(counts[-400:]) == pytest.approx(400 * 4 * 44_100 / 48_000, abs=1)


def test_a_resampler_that_speeds_up_does_not_alias():
    resampler = fdf.Resampler(44_100, 48_000)
    resampler.speed = 2
    y = streamed(resampler, np.sin(2 * np.pi * 15_000 / 44_100 * np.arange(9000)))
    assert level(y[500:-500]) < -125


@pytest.mark.slow
def test_an_hour_at_an_irrational_ratio_stays_in_phase():
    new = 8000 * math.sqrt(2)
    resampler, made = fdf.Resampler(8000, new), 0
    minute = np.tile(np.sin(2 * np.pi * 3 / 8 * np.arange(8)), 60_000).astype(np.float32)
    for _ in range(60):
        y = resampler.process(minute)
        made += len(y)
    turns = [float(k * 3000 / Fraction(repr(new)) % 1) for k in range(made - 500, made)]
    assert level(y[-500:] - np.sin(2 * np.pi * np.array(turns))) < -125


def test_memory_depends_on_neither_the_ratios_terms_nor_the_length():
    def peak(old, new, blocks):
        fdf.resample(np.zeros(9), old, new)
        tracemalloc.start()
        resampler = fdf.Resampler(old, new)
        for _ in range(blocks):
            resampler.process(np.zeros(4096))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(16_001, 16_000, 300) < 1.1 * peak(48_000, 44_100, 10)


def test_python_runs_on_while_a_stream_is_converted():
    resampler = fdf.Resampler(39, 10, 512, low_latency=True)  # whose one chunk takes long
    resampler.process(np.zeros((9, 512), np.float32))
    x = np.zeros((2000, 512), np.float32)
    worker, ticks = threading.Thread(target=resampler.process, args=[x]), 0
    worker.start()
    while worker.is_alive():
        time.sleep(0)
        ticks += 1
    assert ticks > 20


@pytest.mark.parametrize(("low", "high"), [(0.25, 0.9), (0.8, 1.25), (0.25, 4), (2, 3)])
def test_a_varying_speed_follows_the_analytic_answer(low, high):
    speed = low + (high - low) * np.sin(np.arange(200_000) / 3000) ** 2
    omega = np.pi * np.array([0.01, 0.4, 0.907]) / max(high, 1)
    y = fdf.varispeed(np.sin(np.outer(np.arange(40_000), omega)).astype(np.float32), speed)
    positions = np.cumsum([0, *speed])
    assert len(y) == np.count_nonzero(positions < 40_000)
    assert level((y - np.sin(np.outer(positions[: len(y)], omega)))[600:-600]) < -120


@pytest.mark.parametrize(("low", "high"), [(1.5, 1.5), (1.5, 2.9), (1.5, 4)])
def test_what_a_speed_lifts_past_nyquist_is_gone(low, high):
    x = np.sin(np.outer(np.arange(30_000), np.pi * np.array([0.67, 0.8, 0.9]))).astype(np.float32)
    assert level(fdf.varispeed(x, np.linspace(low, high, 20_000))[300:-300]) < -120


def test_a_steady_speed_is_counted_as_it_is_written():
    assert len(fdf.varispeed(np.zeros(96), 0.96)) == 100
    assert len(fdf.varispeed(np.zeros(97), [1, 0.96])) == 101
    assert fdf.varispeed(np.zeros((2, 100)), Fraction(4, 3), axis=-1).shape == (2, 75)


def test_sample_at_takes_any_positions_in_any_order():
    n, omega = np.arange(2_200_000), np.array([0.3, 2.84])
    x = np.sin(np.outer(n, omega)).astype(np.float32)
    positions = np.random.default_rng(0).uniform(100, len(n) - 100, (50, 40))
    error = fdf.sample_at(x, positions) - np.sin(positions[..., None] * omega)
    assert level(error.reshape(-1, 2)) < -125
    assert np.array_equal(fdf.sample_at(x[:, 0], [7, -3, 0, 1e300]), [x[7, 0], 0, x[0, 0], 0])
    np.testing.assert_allclose(
        fdf.sample_at(x[:90], n[:90] - 0.3), fdf.delay(x[:90], 0.3), atol=1e-6
    )


def test_bad_samples_are_silence_and_precision_may_change():
    x, resampler = noise(6000), fdf.Resampler(3, 4)
    x[100] = 0
    expected, x[100] = fdf.resample(x, 3, 4), np.nan
    parts = resampler.process(x[:3000].astype(np.float32)), resampler.process(x[3000:])
    np.testing.assert_allclose(np.concatenate([*parts, resampler.flush()]), expected, atol=1e-6)


@pytest.mark.parametrize("bad", [0, -1, math.nan, math.inf, 1e9])
def test_bad_rates_and_speeds_state_the_range(bad):
    x = np.zeros(9)
    for call in (
        lambda: fdf.resample(x, 48_000, bad),
        lambda: fdf.Resampler(bad, 48_000),
        lambda: fdf.varispeed(x, bad),
        lambda: fdf.varispeed(x, [1, bad]),
        lambda: setattr(fdf.Resampler(1, 1), "speed", bad),
    ):
        with pytest.raises(ValueError, match=r"from \S+ to \S+"):
            call()


def test_a_speed_that_comes_back_to_a_plain_copy_loses_no_input():
    resampler, x = fdf.Resampler(2, 1), np.sin(0.1 * np.arange(900))
    assert not len(resampler.process(x[:100]))
    resampler.speed = 0.5
    np.testing.assert_allclose(streamed(resampler, x[100:])[300:600], x[300:600], atol=1e-6)
