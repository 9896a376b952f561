import itertools
import pickle
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdfaudio as fdf
from fdfaudio.filters import NAMES
from support.signals import block_sizes, impulse, in_blocks, noise

every_filter = pytest.mark.parametrize("filter", NAMES)
both_precisions = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def by_definition(x, delays, filter):
    y = np.zeros(len(x))
    for n, delay in enumerate(delays):
        skip, h = filter.taps_at(float(delay))
        places = n - skip - np.arange(len(h))
        y[n] = h[places >= 0] @ x[places[places >= 0]]
    return y


def restless(frames, longest):
    """A delay that creeps, races, runs backwards, stands still and jumps."""
    n = np.arange(frames)
    sweep = longest * np.sin(np.pi * (n / frames) ** 4 * 20) ** 2
    jumps = np.random.default_rng(1).uniform(0, longest, frames)
    return np.select([n % 1000 < 800, n % 1000 < 900], [sweep, longest], jumps)


@pytest.mark.parametrize("c", [1e-3, 0.02, 0.1, 1, 3.99, 4.01, 12])
def test_the_kernel_follows_theorem_2_as_printed(c):
    x, delays = noise(4000), restless(4000, 70)
    m, d = np.divmod(delays, 1)
    a0 = np.sinh(c * (1 - d)) / np.sinh(c)
    a1 = np.exp(-c) * (np.exp(c * d) - a0)
    past, newer = np.pad(x, (100, 0)), 100 + np.arange(4000) - m.astype(int)
    y = fdf.DelayLine(70, filter=fdf.ClosedForm(c)).process(x, delays)
    np.testing.assert_allclose(y, a0 * past[newer] + a1 * past[newer - 1], rtol=0, atol=1e-9)


@both_precisions
@pytest.mark.parametrize("filter", [*NAMES, *map(fdf.ClosedForm, (0, 900, 1e200))], ids=str)
def test_the_kernel_plays_the_filters_own_taps(filter, dtype):
    x, delays = noise(3000).astype(dtype), restless(3000, 150).astype(dtype)
    line = fdf.DelayLine(150, filter=filter)
    y = line.process(x, delays)
    tolerance = 1e-12 if dtype == np.float64 else 1e-6
    assert y.dtype == dtype
    np.testing.assert_allclose(y, by_definition(x, delays, line.filter), rtol=0, atol=tolerance)


@pytest.mark.parametrize("taps", [2, 6, 12, 24, 64])
def test_tables_of_any_length_play(taps):
    rows = np.random.default_rng(0).uniform(-0.2, 0.2, (taps // 2 * 4 + 1, taps))
    rows[::4] = np.eye(taps // 2 + 1, taps)
    table, x, delays = fdf.FilterTable(rows), noise(2000), restless(2000, 90)
    y = fdf.DelayLine(90, filter=table).process(x, delays)
    np.testing.assert_allclose(y, by_definition(x, delays, table), rtol=0, atol=1e-12)


@every_filter
@pytest.mark.parametrize("delay", [0, 1, 2047, 2048, 2049])
def test_an_impulse_appears_at_exactly_max_delay(filter, delay):
    y = fdf.DelayLine(delay, filter=filter).process(impulse(5000), delay)
    assert np.array_equal(y, impulse(5000, delay))


@every_filter
@both_precisions
def test_whole_sample_delays_are_bit_exact(filter, dtype):
    x, delays = noise(2000).astype(dtype), np.random.default_rng(0).integers(0, 51, 2000)
    y = fdf.DelayLine(50, filter=filter).process(x, delays)
    assert np.array_equal(y, np.pad(x, (50, 0))[50 + np.arange(2000) - delays])


@given(st.sampled_from(NAMES), block_sizes, st.floats(0, 200), st.booleans())
def test_blocks_cannot_be_heard(filter, sizes, held, moves):
    x = noise(1500, 2).astype(np.float32)
    delays = restless(1500, 200) if moves else np.full(1500, held)
    whole = fdf.DelayLine(200, 2, filter).process(x, delays)
    line = fdf.DelayLine(200, 2, filter)
    parts = in_blocks(lambda at: line.process(x[at], delays[at] if moves else held), 1500, sizes)
    assert np.array_equal(parts, whole)


@given(st.sampled_from(NAMES), st.integers(1, 9), st.sampled_from([1, 700]), st.integers(0, 99))
def test_channels_are_independent(filter, channels, rows, seed):
    x, delays = noise(700, channels), np.random.default_rng(seed).uniform(0, 40, (rows, channels))
    together = fdf.DelayLine(40, channels, filter).process(x, delays)
    for c in range(channels):
        alone = fdf.DelayLine(40, 1, filter).process(x[:, [c]], delays[:, [c]])
        assert np.array_equal(together[:, [c]], alone)


@given(st.sampled_from(NAMES), st.integers(1, 2), st.integers(1, 19), st.booleans(), block_sizes)
def test_each_output_is_a_line_of_its_own(filter, channels, reads, moves, sizes):
    x, outputs = noise(700, channels).astype(np.float32), channels * reads
    delays = np.random.default_rng(reads).uniform(0, 150, (700 if moves else 1, outputs))
    line = fdf.DelayLine(150, channels, filter, outputs=outputs)
    y = in_blocks(lambda at: line.process(x[at], delays[at] if moves else delays), 700, sizes)
    apart = fdf.DelayLine(150, outputs, filter).process(np.tile(x, reads), delays)
    assert np.array_equal(y, apart)


@every_filter
def test_any_layout_gives_the_same_output(filter):
    x, delays = noise(600, 2), restless(600, 30)
    expected = fdf.DelayLine(30, 2, filter).process(x, delays)
    spaced, same, shifted = np.repeat(x, 3, axis=0), x.copy(), np.pad(x, ((0, 5), (0, 0)))
    for given_x, out in [
        (np.asfortranarray(x), None),
        (spaced[::3], np.empty((2, 600)).T),
        (x[::-1].copy()[::-1], spaced[1::3]),
        (same, same),
        (shifted[:-5], shifted[5:]),
    ]:
        y = fdf.DelayLine(30, 2, filter).process(given_x, np.repeat(delays, 2)[::2], out=out)
        assert np.array_equal(y, expected)
        assert out is None or y is out


def test_the_output_may_replace_the_delay_signal():
    x, delays = noise(600, 2), np.column_stack([restless(600, 30)] * 2)
    expected = fdf.DelayLine(30, 2).process(x, delays[:, 0])
    assert np.array_equal(fdf.DelayLine(30, 2).process(x, delays[:, 0], out=delays), expected)


@every_filter
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_bad_samples_are_silence_and_bad_delays_are_clamped(filter, bad):
    x, delays = noise(400), np.full(400, 20.5)
    x[100], delays[200], delays[300], delays[301] = 0, 64 if bad > 0 else 0, 0, 64
    expected = fdf.DelayLine(64, filter=filter).process(x, delays)
    x[100], delays[200], delays[300], delays[301] = bad, bad, -5, 1e300
    assert np.array_equal(fdf.DelayLine(64, filter=filter).process(x, delays), expected)


def test_a_long_delay_keeps_its_fraction_in_float32():
    y = fdf.DelayLine(2**22, filter=fdf.ClosedForm(0)).process(
        impulse(2**22).astype(np.float32), 4_000_000.1
    )
    assert y[4_000_000:4_000_002] == pytest.approx([0.9, 0.1], abs=1e-6)


def test_state_survives_a_pickle_and_a_change_of_precision_but_not_a_reset():
    line = fdf.DelayLine(10)
    line.process(impulse(4).astype(np.float32), 6)
    assert np.array_equal(pickle.loads(pickle.dumps(line)).process(np.zeros(4), 6), impulse(4, 2))
    line.reset()
    assert not line.process(np.zeros(20, np.float32), 6).any()


def test_an_empty_block_is_no_event():
    line = fdf.DelayLine(10, 2)
    assert line.process(np.zeros((0, 2)), np.zeros(0)).shape == (0, 2)
    assert line.process(np.zeros((0, 2)), 3).shape == (0, 2)


@pytest.mark.parametrize(
    ("x", "delay", "out", "cause"),
    [
        (np.zeros(4), 10.5, None, "from 0 to 10 samples, not 10.5"),
        (np.zeros(4), -1, None, "from 0 to 10 samples, not -1"),
        (np.zeros(4), np.nan, None, "from 0 to 10 samples, not nan"),
        (np.zeros(4), np.zeros(3), None, r"shape \(4,\)"),
        (np.zeros(4), "3ms", None, "number of samples"),
        (np.zeros(4, np.int16), 1, None, "full scale"),
        (np.zeros(4, complex), 1, None, "float32 or float64"),
        (np.zeros((1, 4)), 1, None, r"\(frames, 1\)"),
        (np.zeros(4), 1, np.zeros(4, np.float32), "like the input"),
        (np.zeros(4), 1, np.broadcast_to(0.0, 4), "writable"),
    ],
)
def test_bad_calls_are_refused_with_the_cause(x, delay, out, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        fdf.DelayLine(10).process(x, delay, out)


@pytest.mark.parametrize(
    "arguments", [(-1,), (1e12,), (10, 0), (10, 1.5), (1e8, 1000), (10, 2, "hinf8", 3)]
)
def test_absurd_lines_are_refused(arguments):
    with pytest.raises(ValueError, match=r"must be|can hold"):
        fdf.DelayLine(*arguments)


def test_python_runs_on_while_a_block_is_processed():
    line, x = fdf.DelayLine(10, filter="hinf32"), np.broadcast_to(1.0, 2**22)
    line.process(x[:100], 5.5)
    for _ in itertools.repeat(None, 20):
        y = np.zeros(len(x))
        worker = threading.Thread(target=line.process, args=(x, 5.5, y))
        worker.start()
        while not y[0]:
            time.sleep(0)
        caught_midway = not y[-1]  # which could never be seen if the kernel held the GIL
        worker.join()
        if caught_midway:
            return
    pytest.fail("the kernel holds the GIL")
