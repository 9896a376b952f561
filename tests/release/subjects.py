"""The things that a release is made to store, and how they are played once they are opened."""

import re
from functools import partial

import mido
import numpy as np

import fdfaudio as fdf
from fdfaudio import registry

RATE = 8000


class Comb(fdf.Effect):
    """A user's class. Stored pickles name it, so it keeps this name and this module."""

    time_ms = fdf.Number("The length of the loop.", 20.0, 1, 500)
    sign = fdf.Choice("The sign of the feedback.", "plus", {"plus": 1, "minus": -1})
    line = fdf.parts.Line(max_ms=500)

    def tick(self, x):
        y = self.line.read(self.time_ms * self.sample_rate / 1000)
        self.line.write(x + 0.7 * self.sign * y)
        return y


def signal(frames=1200, channels=2):
    """A chirp that is the same with every version of NumPy."""
    n = np.arange(frames)[:, None]
    return (0.5 * np.sin(0.001 * n * n / (1 + np.arange(channels)) + 1)).astype(np.float32)


def wobble(frames=1200):
    return 30 + 30 * np.sin(np.arange(frames) / 90)


def noisy(frames):
    """A signal that is like no shifted copy of itself."""
    n = np.arange(frames)
    return np.convolve(np.sin(n * n % 10_007), np.hanning(7) / 6, "same")


def body():
    n = np.arange(300)
    return fdf.instruments.Body(np.sin(0.2 * n) * np.exp(-n / 40), RATE)


def moved(kind):
    """Settings with every number and choice off its default, but for note values and switches that
    would stop the sound."""
    settings = {}
    for place, (name, parameter) in enumerate(kind.parameters.items()):
        if name in ("bypass", "freeze") or name.endswith("note"):
            continue
        position = 0.5 + 0.03 * (place % 7) if name.endswith("_db") else 0.15 + 0.05 * (place % 7)
        value = parameter.from_knob(position)
        settings[name] = value if value != parameter.default else parameter.from_knob(1)
    return settings


def processors():
    """One of every line of the registry, and of each other kind that has a preset."""
    kinds = {name: registry.find(name) for name in registry.PROCESSORS}
    made = {name: kind(RATE, 2, **moved(kind)) for name, kind in kinds.items()}
    return made | {
        "echo-note": fdf.Echo(RATE, 2, note="1/32", bpm=200, high_cut_hz=900, filter="hinf8"),
        "tape-note": fdf.Tape(RATE, 2, time_note="1/16", bpm=90, filter="closed-form"),
        "pluck-body": fdf.instruments.Pluck(RATE, 2, body=body(), filter="hinf8"),
        "own": Comb(RATE, 2, time_ms=7.3, sign="minus"),
        "chain": fdf.Chain(
            fdf.Chorus(RATE, 2, voices=4, high_cut_hz=900),
            fdf.Echo(RATE, 2, note="1/16", bpm=100, filter="hinf8"),
            fdf.Echo(RATE, 2, time_ms=9, cut_first=True),
        ),
        "chain-pluck": fdf.Chain(fdf.instruments.Pluck(RATE, 2, decay_s=1), fdf.Reverb(RATE, 2)),
    }


def start(processor):
    """Leave a processor in the middle of its work."""
    if processor.has_input:
        processor.process(signal())
    else:
        processor.send(mido.Message("note_on", note=57, velocity=90))
        processor.process(1000)
        processor.note_on(330, key=5)  # which still waits in the queue
    return processor


def ring_out(processor):
    """Two seconds of what it plays with no further input."""
    frames = 2 * RATE
    return processor.process(np.zeros((frames, 2), np.float32) if processor.has_input else frames)


def streams():
    """What else runs, each in the middle of its work."""
    line = fdf.DelayLine(64, 2, "hinf16")
    line.process(signal().astype(np.float64), wobble())
    things = {"line": line, "line-new": fdf.DelayLine(64, 2, fdf.ClosedForm(0.1))}
    things["line-outputs"] = fdf.DelayLine(64, 2, "transparent", outputs=4)
    things["line-outputs"].process(signal(), wobble())
    things["shift"] = fdf.files.Shift(RATE, 2, ["1.3ms", -2.5], "hinf8")
    things["conversion"] = fdf.files.Conversion(RATE, 2, 11_025)
    things["resampler"] = fdf.Resampler(RATE, 11_025, 2, low_latency=True)
    for name in ("shift", "conversion", "resampler"):
        things[name].process(signal())
    return things


def go_on(stream):
    if isinstance(stream, fdf.DelayLine):
        return stream.process(signal(400), wobble(400))
    return stream.process(signal(3000))


def values(folder):
    """Things that do not run, but may be pickled beside those that do."""
    files, weight = fdf.files, fdf.Weight([], [-0.3, -0.5], 0.15)
    (folder / "curve.csv").write_text("0s,1ms\n0.1s,2.5ms\n")
    (folder / "speeds.csv").write_text("0s,0.8\n0.1s,1.5\n")
    reference = noisy(5 * RATE)
    take = -fdf.delay(reference, 30.4 + 2e-4 * np.arange(len(reference)))
    curve = files.read_curve(folder / "curve.csv")
    return {
        "partial": partial(files.Shift, delay=curve, filter="hinf8"),
        "metadata": files.Metadata(),
        "design": fdf.design_fir(weight, 1.5, 4),
        "offset": fdf.estimate_delay(signal()[:, 0], np.roll(signal()[:, 0], 3)),
        "sync": fdf.estimate_sync(reference, take),
        "speeds": files.read_speeds(folder / "speeds.csv"),
        "table": fdf.design_table(weight, 4, phases=8),
        "interpolator": fdf.interpolator("hinf8"),
        "score": fdf.instruments.Score.from_notes(["A3", ["C4", "E4"]], 0.05),
        "fitted": fdf.instruments.Pluck.fit(fdf.instruments.Pluck(RATE).render(220, 1), RATE),
        "function": partial(fdf.resample, input_rate=2, output_rate=3),
    }


# What each of those values is used for.
USES = {
    "partial": lambda make: go_on(make(RATE, 2)),
    "sync": lambda sync: sync.apply(signal(), 1200),
    "speeds": lambda speeds: go_on(fdf.files.Conversion(RATE, 2, speed=speeds)),
    "table": lambda table: fdf.delay(signal(), 1.3, table),
    "interpolator": lambda filter: filter.coefficients[:999],
    "score": lambda score: score.render(fdf.instruments.Pluck(RATE), 0.05),
    "fitted": lambda string: np.array([string.fitted.frequency_hz / 220]),
    "function": lambda function: function(signal()),
}


def lv2_ports(turtle):
    """What a saved project relies on in each port of an LV2 plugin's description."""
    facts = r'lv2:(symbol|index|minimum|maximum) "?([\w.+-]+)'
    return [dict(re.findall(facts, port)) for port in turtle.split("lv2:port [")[1:]]
