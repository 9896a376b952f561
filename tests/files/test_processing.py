import pickle
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio import files
from fdfaudio.core.units import Duration
from fdfaudio.files import Curve, Depth, FileWarning, Marker, Metadata, Shift, reader
from fdfaudio.files.file_processor import FileProcessor
from support import AUDIO, needs_audio

pytestmark = pytest.mark.filterwarnings("error::fdfaudio.files.FileWarning")

COPY = partial(Shift, delay=0)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(reader, "_BLOCK_SAMPLES", 1000)


@pytest.fixture
def through(tmp_path):
    """Process samples by way of two files."""

    def through(samples, make_processor, source_depth="double", metadata=None, **options):
        files.write(tmp_path / "in.wav", samples, 48000, depth=source_depth, metadata=metadata)
        paths = tmp_path / "in.wav", tmp_path / "out.wav"
        files.process(*paths, make_processor, overwrite=True, **options)
        return soundfile.read(tmp_path / "out.wav", always_2d=True)[0]

    return through


def padded(x, frames):
    return np.pad(x, ((0, frames), (0, 0)))


def curve(*points):
    times, delays = ([Duration(v, in_samples=True) for v in c] for c in zip(*points, strict=True))
    return Curve(times, [delays])


@pytest.mark.parametrize(
    ("delay", "tail"),
    [(10.25, 11), (0.5, 1), (7, 7), (-3, 0), (-1234.5, 0), (-9000.5, 0), ([-2.5, 6000.25], 6001)],
)
def test_a_shift_equals_the_delay_of_the_whole_array(through, small_blocks, noise, delay, tail):
    expected = fdf.delay(padded(noise, tail), np.reshape(delay, (1, -1)) * np.ones((1, 2)))
    assert_allclose(through(noise, partial(Shift, delay=delay)), expected, atol=1e-12)


def test_a_curve_is_followed_on_the_clock_of_the_output(through, small_blocks):
    def tone(frames):
        return np.sin(0.05 * frames)[:, None]

    points = (1000, -20), (2000, 80.5), (3000, 80.5), (3000, 30), (6000, 1530)
    y = through(tone(np.arange(4000)), partial(Shift, delay=curve(*points)))
    assert len(y) == 5060  # where n - (30 + (n - 3000) / 2) reaches 4000
    frames = np.arange(4950)
    assert_allclose(y[:4950], tone(frames - np.interp(frames, *np.transpose(points))), atol=2e-3)


def test_an_effect_streams_to_the_same_result_and_rings_out(through, small_blocks, noise):
    echo = partial(fdf.Echo, time_ms=10.3, feedback=0.6)
    y = through(noise, echo)
    whole = echo(48000, 2).process(padded(noise, 48000))
    assert_array_equal(y, whole[: len(y)])
    assert np.abs(whole[len(y) :]).max() < 2**-16


@pytest.mark.parametrize(("tail", "frames"), [("cut", 0), ("10ms", 480), ("3smp", 3)])
def test_the_tail_may_be_cut_or_set(through, noise, tail, frames):
    y = through(noise, partial(Shift, delay=100), tail=tail)
    assert_array_equal(y, np.pad(noise, ((100, 999), (0, 0)))[: len(noise) + frames])


def test_markers_move_with_the_sound(through, tmp_path, noise):
    metadata = Metadata(markers=(Marker(1, 10, "a"), Marker(2, 2000, "b", length=100)))
    through(noise, partial(Shift, delay=curve((1000, -50), (1000, 7.2))), metadata=metadata)
    with files.Reader(tmp_path / "out.wav") as result:
        assert result.info.metadata.markers == (Marker(1, 0, "a"), Marker(2, 2007, "b", length=100))


@pytest.mark.parametrize(
    ("source", "depth", "dither", "is_dithered"),
    [
        (24, 16, None, True),
        ("float", 24, None, True),
        (24, 16, False, False),
        (16, None, None, False),
        (16, 24, None, False),
        ("float", 32, None, False),
        (16, None, True, True),
    ],
)
def test_dither_comes_with_a_reduced_depth(through, source, depth, dither, is_dithered):
    assert through(np.zeros(1000), COPY, source, depth=depth, dither=dither).any() == is_dithered


def test_a_depth_that_the_format_lacks_is_reported_or_refused(tmp_path, noise):
    files.write(tmp_path / "a.wav", noise, 48000, depth="float")
    with pytest.warns(FileWarning, match="FLAC cannot hold 32-bit float .* become 24-bit"):
        files.process(tmp_path / "a.wav", tmp_path / "a.flac", COPY)
    with pytest.raises(ValueError, match="FLAC cannot hold 32-bit float"):
        files.process(tmp_path / "a.wav", tmp_path / "b.flac", COPY, depth="float")


@pytest.mark.parametrize("gain", [0, 1e-3, 5])
def test_normalising_sets_the_peak(through, small_blocks, noise, gain):
    y = through(gain * noise, COPY, peak_db=-6, depth=24, dither=False)
    assert_allclose(y, noise * 10 ** (-6 / 20) * bool(gain), atol=2**-23)


def test_nan_that_a_filter_silences_is_reported(through):
    with pytest.warns(FileWarning, match=r"in\.wav: 2 samples are NaN or infinite"):
        y = through([0.5, np.nan, np.inf], partial(Shift, delay=1))
    assert y[:, 0].tolist() == [0, 0.5, 0, 0]


def test_memory_does_not_grow_with_the_file(tmp_path, small_blocks):
    files.write(tmp_path / "in.wav", np.zeros((500_000, 2), np.float32), 48000)
    run = partial(files.process, tmp_path / "in.wav", tmp_path / "out.wav", overwrite=True)
    run(fdf.Flanger)
    tracemalloc.start()
    run(fdf.Flanger)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "in.wav").stat().st_size / 5


def test_a_shift_is_pickled_with_its_state(noise):
    shift = Shift(48000, 2, curve((0, 0), (4000, 50.5)))
    shift.process(noise[:2000])
    assert_array_equal(pickle.loads(pickle.dumps(shift)).process(noise), shift.process(noise))


def test_work_can_be_sent_to_another_process(tmp_path, noise):
    files.write(tmp_path / "in.wav", noise, 48000)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        advance = partial(Shift, delay="-1ms")
        pool.submit(files.process, tmp_path / "in.wav", tmp_path / "out.wav", advance).result()
    assert_array_equal(files.read(tmp_path / "out.wav")[0], padded(noise[48:], 48))


@needs_audio
@pytest.mark.parametrize("folder", ["aiff", "bwf", "flac", "recordings", "wav"])
def test_public_files_pass_through_a_zero_delay_unchanged(tmp_path, folder):
    warnings.simplefilter("ignore", FileWarning)
    paths = [p for p in (AUDIO / folder).iterdir() if p.suffix not in ("", ".json", ".txt")]
    assert len(paths) > 5
    for path in paths:
        target = tmp_path / path.name
        if path.stem.endswith(("36bit", "45bit", "53bit", "64bit")):
            with pytest.raises(
                ValueError, match=rf"{path.name}: .*{path.stem[-5:-3]}-bit integers"
            ):
                files.process(path, target, COPY)
            continue
        files.process(path, target, COPY)
        with files.Reader(path) as before, files.Reader(target) as after:
            assert_array_equal(after.read(), before.read(), path.name)
            assert after.info.sample_rate == before.info.sample_rate
            assert after.info.depth == (before.info.depth or Depth.INT16)
            assert after.info.metadata.tags == before.info.metadata.tags
            assert after.info.metadata.markers == before.info.metadata.markers
            assert after.info.metadata.channel_mask == before.info.metadata.channel_mask


@pytest.mark.parametrize("peak_db", [None, -1])
def test_progress_rises_to_its_total(through, small_blocks, noise, peak_db):
    shares = []
    echo = partial(fdf.Echo, time_ms=5)
    through(noise / 4, echo, peak_db=peak_db, progress=lambda n, total: shares.append(n / total))
    assert shares == sorted(shares)
    assert shares[0] < 0.1
    assert shares[-1] == 1


class Doubler(FileProcessor):
    """Makes two channels of one and two frames of each, and answers a block late."""

    tail_frames, output_rate = 0, 96000
    waiting = np.empty((0, 1))

    def process(self, x):
        ready, self.waiting = self.waiting, x
        return ready.repeat(2, axis=0) * [1, -1]

    def arrivals(self, frame):
        return [2 * frame]

    def length(self, frames):
        return 2 * frames


@pytest.mark.parametrize(("tail", "frames"), [("keep", 0), ("cut", 0), ("10ms", 960)])
def test_a_processor_may_change_the_channels_the_rate_and_the_length(
    through, tmp_path, small_blocks, noise, tail, frames
):
    metadata = Metadata(markers=(Marker(1, 10, length=5),), channel_mask=0x4)
    y = through(noise[:, :1], lambda *_: Doubler(), metadata=metadata, tail=tail)
    assert_array_equal(y, padded(noise[:, :1].repeat(2, axis=0) * [1, -1], frames))
    with files.Reader(tmp_path / "out.wav") as result:
        assert result.info.sample_rate == 96000
        assert result.info.metadata.markers == (Marker(1, 20, length=10),)
        assert result.info.metadata.channel_mask != 0x4


def test_a_processor_may_fill_the_same_array_every_time(through, small_blocks, noise):
    class Halving:
        tail_frames = 0

        def __init__(self, sample_rate, channels):
            self.y = np.empty((len(noise), channels), np.float32)

        def process(self, x):
            return np.multiply(x, 0.5, out=self.y[: len(x)])

    assert_array_equal(through(noise, Halving), noise / 2)
