"""What is recorded from a release, and done again on today's code to compare."""

import inspect
import pickle
import pkgutil
import re
from functools import cache, partial
from importlib import import_module

import click
import mido
import numpy as np

import fdfaudio as fdf
from fdfaudio.cli import main
from fdfaudio.live.midi import control_numbers

RATE = 8000
FILTERS = ("closed-form", "hinf8", "hinf16", "hinf32", "transparent")

# Names.

PACKAGES = ("", ".alignment", ".design", ".effects", ".files", ".instruments", ".live", ".plugin")
PACKAGES += (".resampling",)
IN_THE_MANUAL = {
    "fdfaudio.filters": ["Filter", "FilterLike", "resolve_filter"],
    "fdfkernels.interpolation": ["Interpolator"],
}


def public_names():
    homes = {f"fdfaudio{p}": import_module(f"fdfaudio{p}").__all__ for p in PACKAGES}
    primitives = import_module("fdfkernels.primitives")
    homes["fdfkernels.primitives"] = [
        name
        for name, value in vars(primitives).items()
        if name in primitives.__all__
        or (name[0] != "_" and getattr(value, "__module__", "") == "fdfkernels.primitives")
    ]
    for home, names in (homes | IN_THE_MANUAL).items():
        for name in names:
            yield f"{home}:{name}"
            value = getattr(import_module(home), name)
            if inspect.isclass(value):
                ours = [base for base in value.__mro__ if base.__module__.startswith("fdf")]
                members = {member for base in ours for member in vars(base) if member[0] != "_"}
                yield from (f"{home}:{name}.{member}" for member in sorted(members))


def paths():
    """What must stay importable: every name of an `__all__`, and each public thing's own path,
    by which a pickle names it."""
    for package in map(import_module, ("fdfaudio", "fdfkernels")):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith("__main__"):
                names = getattr(import_module(found.name), "__all__", ())
                yield from (f"{found.name}:{name}" for name in names)
    for value in map(pkgutil.resolve_name, public_names()):
        is_named = inspect.isclass(value) or inspect.isfunction(value)
        if is_named and value.__module__.startswith("fdf") and "." not in value.__qualname__:
            yield f"{value.__module__}:{value.__qualname__}"


def signature(value):
    """Each parameter's name, kind and default, or None if this is not a function or class."""
    if not (inspect.isroutine(value) or inspect.isclass(value)):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # of an exception
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else shown(p.default)]
        for p in parameters
    ]


def shown(default):
    return repr(default) if isinstance(default, str | float | int | None) else "an object"


def commands(command=main, path="fdfaudio"):
    """For each command its arguments, and each flag with the number of values that it takes."""
    context = click.Context(command)
    options = [p for p in command.params if isinstance(p, click.Option)]
    flags = {
        flag: 0 if option.is_flag else option.nargs
        for option in options
        for flag in option.opts + option.secondary_opts
    }
    choices = {
        option.opts[0]: list(option.type.choices)
        for option in options
        if isinstance(option.type, click.Choice)
    }
    required = sorted(option.opts[0] for option in options if option.required)
    found = {path: {"flags": flags, "choices": choices, "required": required}}
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            found |= commands(command.get_command(context, name), f"{path} {name}")
    return found


def kinds():
    return import_module("fdfaudio.effects").EFFECTS | fdf.instruments.INSTRUMENTS


def midi_numbers():
    return {name: sorted(control_numbers(kind, {}).items()) for name, kind in kinds().items()}


def declarations():
    """Each effect's and instrument's parameters, in the order that numbers them for MIDI."""
    return {
        name: [
            {
                "name": p.name,
                "default": p.default,
                "range": [p.low, p.high] if hasattr(p, "low") else None,
                "options": list(getattr(p, "options", ())),
            }
            for p in kind.parameters.values()
        ]
        for name, kind in kinds().items()
    }


# Sounds.

OF_STORED_THINGS = ("pickled-", "table", "preset-", "plugin-")  # the others are made by `sounds`


def signal(frames=1200, channels=2):
    """A chirp that is the same with every version of NumPy."""
    n = np.arange(frames)[:, None]
    return (0.5 * np.sin(0.001 * n * n / (1 + np.arange(channels)) + 1)).astype(np.float32)


def wobble(frames=1200):
    return 30 + 30 * np.sin(np.arange(frames) / 90)


EFFECT_SETTINGS = {
    "echo": (fdf.Echo, {"time_ms": 20.3}),
    "echo-tape": (
        fdf.Echo,
        {"time_ms": 15, "feedback": 0.7, "ping_pong": True, "low_cut_hz": 90, "high_cut_hz": 2000}
        | {"depth_ms": 0.7, "rate_hz": 4},
    ),
    "echo-note": (fdf.Echo, {"note": "1/32", "bpm": 200, "filter": "hinf16"}),
    "chorus": (fdf.Chorus, {}),
    "chorus-wide": (
        fdf.Chorus,
        {"voices": 5, "feedback": 0.3, "shape": "triangle", "filter": "hinf8"},
    ),
    "flanger": (fdf.Flanger, {}),
    "flanger-zero": (fdf.Flanger, {"through_zero": True, "invert": True, "filter": "hinf8"}),
    "vibrato": (fdf.Vibrato, {}),
    "doppler": (fdf.Doppler, {"start_m": 10, "distance_m": 2}),
    "echo-ducked": (
        fdf.Echo,
        {"time_ms": 9.1, "right_time_ms": 13.7, "duck": 0.6, "filter": "transparent"}
        | {"wet_gain_db": 3, "output_gain_db": -2},
    ),
    "vibrato-transparent": (fdf.Vibrato, {"time_ms": 5, "depth_ms": 4, "filter": "transparent"}),
    "pitchshift": (fdf.PitchShift, {}),
    "pitchshift-down": (
        fdf.PitchShift,
        {"semitones": -5, "cents": 20, "time_ms": 12, "feedback": 0.4, "filter": "hinf16"},
    ),
}
# What is set between one block and the next, so that every way of smoothing is heard.
TURNS = {
    "echo": [
        {"time_ms": 9, "mix": 0.8, "feedback": -0.5, "high_cut_hz": 900, "low_cut_hz": 200},
        {"ping_pong": True, "duck": 0.5, "depth_ms": 1, "output_gain_db": -3, "wet_gain_db": 2},
        {"transition": "crossfade", "time_ms": 30, "filter": "hinf16"},
        {"freeze": True},
        {"bypass": True, "cut_tail": True},
    ],
    "chorus": [{"voices": 5, "time_ms": 3}, {"shape": "square", "rate_hz": 5, "spread": 0.3}],
    "doppler": [{"attenuation": 0.2}, {"speed_m_s": 90}],
    "pitchshift": [{"semitones": -12}, {"window_ms": 15, "cents": 30}],
    "pluck": [{"volume": 0.9, "brightness": 0.9}, {"decay_s": 0.3, "release_s": 0.05}],
    "bowed": [{"pressure": 1, "volume": 0.2}, {"noise": 0.9}],
    "reed": [{"breath": 0.9, "brightness": 0.1}, {"volume": 0.8}],
}
MIDI = [[0x90, 57, 90], [0xE0, 0, 90], [0xB0, 1, 100], [0xB0, 7, 60], [0xB0, 10, 9], [0x80, 57, 0]]


def body():
    n = np.arange(300)
    return fdf.instruments.Body(np.sin(0.2 * n) * np.exp(-n / 40), RATE)


def noisy(frames):
    """A signal that is like no shifted copy of itself."""
    n = np.arange(frames)
    return np.convolve(np.sin(n * n % 10_007), np.hanning(7) / 6, "same")


def sync():
    reference = noisy(5 * RATE)
    take = -fdf.delay(reference, 30.4 + 2e-4 * np.arange(len(reference)))
    return fdf.estimate_sync(reference, take)


def sounds():
    """A function that makes each reference output, by its name."""

    def line(filter, delay):
        return fdf.DelayLine(64, 2, filter).process(signal(), delay)

    def effect(kind, settings):
        return kind(RATE, 2, **settings).process(signal())

    def note(kind, **settings):
        return kind(RATE, **settings).render(220, 0.15)

    def turned(name):
        if name in fdf.instruments.INSTRUMENTS:
            player, block = kinds()[name](RATE, 2), 500
            player.note_on(220)
        else:
            kind, settings = EFFECT_SETTINGS[name]
            player, block = kind(RATE, 2, **settings), signal(500)
        blocks = [player.process(block)]
        for settings in TURNS[name]:
            player.update(**settings)
            blocks.append(player.process(block))
        return np.concatenate(blocks)

    def performed(kind):
        instrument, blocks = kind(RATE, 2), []
        for message in MIDI:
            instrument.send(message)
            blocks.append(instrument.process(250))
        return np.concatenate(blocks)

    def streamed():
        resampler = fdf.Resampler(RATE, 11_025, 2, low_latency=True)
        first, resampler.speed = resampler.process(signal(700)), 1.3
        return np.concatenate([first, resampler.process(signal(700)), resampler.flush()])

    makers = {}
    for filter in FILTERS:
        makers[f"line-held-{filter}"] = partial(line, filter, 20.3)
        makers[f"line-moving-{filter}"] = partial(line, filter, wobble())
        makers[f"delay-{filter}"] = partial(fdf.delay, signal(), -2.6, filter)
    makers |= {name: partial(effect, *how) for name, how in EFFECT_SETTINGS.items()}
    makers |= {name: partial(note, kind) for name, kind in fdf.instruments.INSTRUMENTS.items()}
    makers["pluck-stiff"] = partial(note, fdf.instruments.Pluck, stiffness=0.0002)
    makers["pluck-body"] = lambda: note(fdf.instruments.Pluck, body=body())
    makers["pluck-transparent"] = partial(note, fdf.instruments.Pluck, filter="transparent")
    makers |= {f"{name}-turned": partial(turned, name) for name in TURNS}
    makers |= {f"{n}-midi": partial(performed, k) for n, k in fdf.instruments.INSTRUMENTS.items()}
    return makers | {
        "line-outputs": lambda: fdf.DelayLine(99, 1, "transparent", 3).process(
            signal()[:, 0], wobble()[:, None] + [0, 20.5, 39]
        ),
        "resample-up": partial(fdf.resample, signal(), 44_100, 48_000),
        "resample-down": partial(fdf.resample, signal().astype(np.float64), 48_000, 16_001),
        "resampler": streamed,
        "varispeed": partial(fdf.varispeed, signal(), np.linspace(0.5, 2.5, 600)),
        "sample-at": partial(fdf.sample_at, signal(), 20 * wobble() - 3),
        "sync": lambda: sync().apply(signal(), 1200),
    }


# Pickles. Each is made in the middle of its work, and `go_on` plays it further.


@cache
def running():
    line = fdf.DelayLine(64, 2, "hinf16")
    line.process(signal().astype(np.float64), wobble())
    things = {"line": line, "line-new": fdf.DelayLine(64, 2, fdf.ClosedForm(0.1))}
    things["line-outputs"] = fdf.DelayLine(64, 2, "transparent", outputs=4)
    things["line-outputs"].process(signal(), wobble())
    names = ("echo-tape", "echo-ducked", "chorus-wide", "flanger-zero", "doppler", "pitchshift")
    for name in names:
        kind, settings = EFFECT_SETTINGS[name]
        things[name] = effect = kind(RATE, 2, **settings)
        effect.process(signal())
        effect.update(**{"distance_m": 4} if kind is fdf.Doppler else {"time_ms": 4, "mix": 0.8})
        effect.process(signal(50))  # so that its ramps are under way
    things["echo-new"] = fdf.Echo(RATE, 2, time_ms=12)
    things["echo-frozen"] = echo = fdf.Echo(RATE, 2, time_ms=30.3, filter="kaiser8")
    echo.process(signal().astype(np.float64))
    echo.update(freeze=True, filter="hinf16")
    echo.process(signal(50).astype(np.float64))
    with_body = {"pluck-body": partial(fdf.instruments.Pluck, body=body(), filter="hinf8")}
    for name, kind in (fdf.instruments.INSTRUMENTS | with_body).items():
        things[name] = instrument = kind(RATE, 2, seed=7)
        instrument.process(77)
        instrument.send(mido.Message("note_on", note=57, velocity=90))
        instrument.process(1000)
        instrument.note_on(330, key=5)  # which still waits in the queue
    things["shift"] = fdf.files.Shift(RATE, 2, ["1.3ms", -2.5], "hinf8")
    things["conversion"] = fdf.files.Conversion(RATE, 2, 11_025)
    for name in ("shift", "conversion"):
        things[name].process(signal())
    return things


def go_on(thing):
    if isinstance(thing, fdf.instruments.Instrument):
        first = thing.process(400)
        thing.send(mido.Message("note_off", note=57))
        return np.concatenate([first, thing.process(400)])
    if isinstance(thing, fdf.DelayLine):
        return thing.process(signal(400), wobble(400))
    return thing.process(signal(3000 if isinstance(thing, fdf.files.Conversion) else 800))


def values(curve_file, speeds_file):
    """Things that do not run, but may be pickled beside those that do."""
    files = fdf.files
    weight = fdf.Weight([], [-0.3, -0.5], 0.15)
    return pickle.dumps(
        {
            "partial": partial(files.Shift, delay=files.read_curve(curve_file), filter="hinf8"),
            "metadata": files.Metadata(),
            "design": fdf.design_fir(weight, 1.5, 4),
            "offset": fdf.estimate_delay(signal()[:, 0], np.roll(signal()[:, 0], 3)),
            "sync": sync(),
            "speeds": files.read_speeds(speeds_file),
            "table": fdf.design_table(weight, 4, phases=8),
            "interpolator": fdf.interpolator("hinf8"),
            "score": fdf.instruments.Score.from_notes(["A3", ["C4", "E4"]], 0.05),
            "fitted": fdf.instruments.Pluck.fit(fdf.instruments.Pluck(RATE).render(220, 1), RATE),
            "function": partial(fdf.resample, input_rate=2, output_rate=3),
        }
    )


# How each of those values is heard.
USES = {
    "partial": lambda make: go_on(make(RATE, 2)),
    "sync": lambda sync: sync.apply(signal(), 1200),
    "speeds": lambda speeds: go_on(fdf.files.Conversion(RATE, 2, speed=speeds)),
    "table": lambda table: fdf.delay(signal(), 1.3, table),
    "interpolator": lambda filter: filter.coefficients[:999],
    "score": lambda score: score.render(fdf.instruments.Pluck(RATE), 0.05),
    "fitted": lambda string: string.render(string.fitted.frequency_hz, 0.15),
    "function": lambda function: function(signal()),
}


# Plugins.

NOTES = ["note 0 0 57 0.8", "note 700 1 64 0.5", "note 1500 0 57 0"]


def restored(vst3, name, state):
    """What a VST3 plugin plays once it has loaded a state."""
    notes = NOTES * (name in fdf.instruments.INSTRUMENTS)
    return vst3(name, f"load {state}", f"start {RATE}", *notes, "process 2400", x=signal(2400))


def lv2_ports(turtle):
    """What a saved project relies on in each port of an LV2 plugin's description."""
    facts = r'lv2:(symbol|index|minimum|maximum|default) "?([\w.+-]+)'
    return [dict(re.findall(facts, port)) for port in turtle.split("lv2:port [")[1:]]
