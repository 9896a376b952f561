"""The resampler's first stage: low-pass the input, and upsample it by 2.

`rings` is (3, channels, ring length): the INPUT, the filtered SAMPLES, and the HALVES between them.
"""

from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.interpolation.stages import write_halves
from fdfkernels.dsp.resampling.fft import GROUP, Complex, Tables, convolve_in_place, get, put
from fdfkernels.dsp.ring_buffer import place, write_frames, write_vector
from fdfkernels.numba_tools import simd
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import LANES
from fdfkernels.numba_tools.vocabulary import Array, Frames, Ring, Rings, Vector

INPUT, SAMPLES, HALVES = range(3)
SEGMENT = 64  # a filter that is slid along time has a multiple of so many taps


def take(rings: Rings, frame: int, x: Frames) -> None:
    for channel in range(x.shape[1]):
        write_frames(rings[channel], frame, x, 0, len(x), channel)


def decimate(
    raw: Rings, rings: Rings, first: int, stop: int, factor: int, reach: int, taps: Array
) -> None:
    """Frame n of the rings is the filtered raw frame n * factor. The taps end `reach` after it."""
    for channel in range(len(rings)):
        x = raw[channel]
        for n in range(first, stop):
            start, sums = (n + reach) * factor + 1 - len(taps), simd.splat(0, x.dtype)
            for k in range(0, len(taps), LANES):
                samples = simd.load_vector(x, place(x, start + k))
                sums = simd.fma(samples, simd.load_vector(taps, k), sums)
            write_vector(rings[channel], n, simd.single(simd.lane_sum(sums)))


def double_in_blocks(
    rings: Rings, first: int, stop: int, hop: int, is_narrow: bool, z: Array, tables: Tables
) -> None:
    """By overlap-save, for the input from `first` to `stop`. The output lags by half the overlap.

    The spectrum is of a complex filter, whose real part makes samples and whose imaginary part
    makes halves. But a narrow band, of half the input's at most, is at twice its rate already: its
    even frames serve as samples and its odd ones as halves. Then the filter is real, and the
    imaginary part carries a second block.
    """
    length, like = len(z) >> 1, simd.narrow(z.dtype, GROUP)
    overlap = length - hop
    for channel in range(rings.shape[1]):
        x, samples, halves = rings[INPUT, channel], rings[SAMPLES, channel], rings[HALVES, channel]
        for start in range(first - overlap, stop - overlap, 2 * hop if is_narrow else hop):
            for group in range(length // GROUP):
                frame = start + group * GROUP
                second = simd.load(x, place(x, frame + hop), like) if is_narrow else like
                put(z, group, Complex(simd.load(x, place(x, frame), like), second))
            convolve_in_place(z, *tables)
            for group in range(overlap // GROUP, length // GROUP, 2):
                frame = start + group * GROUP - (overlap >> 1)
                a, b = get(z, group), get(z, group + 1)
                if is_narrow:
                    _write_both(samples, halves, frame >> 1, simd.unzip(a.re, b.re))
                    _write_both(samples, halves, (frame + hop) >> 1, simd.unzip(a.im, b.im))
                else:
                    _write_both(samples, halves, frame, (a.re, a.im))
                    _write_both(samples, halves, frame + GROUP, (b.re, b.im))


@inline
def _write_both(samples: Ring, halves: Ring, frame: int, values: tuple[Vector, Vector]) -> None:
    write_vector(samples, frame, values[0])
    write_vector(halves, frame, values[1])


def double_at_once(rings: Rings, first: int, stop: int, lag: int, taps: Array) -> None:
    """By direct convolution, for low latency. `taps` has a row for samples and one for halves."""
    for channel in range(rings.shape[1]):
        for phase in range(2):
            for frame in range(first, stop, LANES):
                y = filtered(rings[INPUT, channel], frame, taps[phase])
                write_vector(rings[SAMPLES + phase, channel], frame - lag, y)


def double_transparently(
    samples: Rings, halves: Rings, first: int, stop: int, filter: Interpolator
) -> None:
    """Compute only the halves, with no low-pass, so that the samples stay as they are."""
    for channel in range(len(samples)):
        write_halves(samples[channel], halves[channel], first, stop - first, filter)


@inline
def filtered(ring: Ring, frame: int, taps: Array) -> Vector:
    """The frames from `frame` on, through an FIR filter that is given oldest tap first."""
    total = simd.splat(0, ring.dtype)
    for k in range(0, len(taps), SEGMENT):
        start = place(ring, frame + 1 - len(taps) + k)
        total = total + simd.slide((ring,), start, taps[k:], SEGMENT)
    return total
