"""What is recorded from a release, and done again on today's code to compare."""

import inspect
import pickle
import re
from functools import partial
from importlib import import_module

import click
import mido
import numpy as np

import fdfaudio as fdf
from fdfaudio.cli import main

RATE = 8000
FILTERS = ("closed-form", "hinf8", "hinf16", "hinf32")

# Names.

PACKAGES = ("", ".design", ".effects", ".files", ".instruments", ".live", ".plugin")
IN_THE_MANUAL = {
    "fdfaudio.alignment": ["NoMatchError", "Offset", "estimate_delay"],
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


def declarations():
    """Each effect's and instrument's parameters, in the order that numbers them for MIDI."""
    kinds = import_module("fdfaudio.effects").EFFECTS | fdf.instruments.INSTRUMENTS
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
        for name, kind in kinds.items()
    }


# Sounds.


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
}


def sounds():
    """A function that makes each reference output, by its name."""

    def line(filter, delay):
        return fdf.DelayLine(64, 2, filter).process(signal(), delay)

    def effect(kind, settings):
        return kind(RATE, 2, **settings).process(signal())

    def note(kind, **settings):
        return kind(RATE, **settings).render(220, 0.15)

    makers = {}
    for filter in FILTERS:
        makers[f"line-held-{filter}"] = partial(line, filter, 20.3)
        makers[f"line-moving-{filter}"] = partial(line, filter, wobble())
        makers[f"delay-{filter}"] = partial(fdf.delay, signal(), -2.6, filter)
    makers |= {name: partial(effect, *how) for name, how in EFFECT_SETTINGS.items()}
    makers |= {name: partial(note, kind) for name, kind in fdf.instruments.INSTRUMENTS.items()}
    makers["pluck-stiff"] = partial(note, fdf.instruments.Pluck, stiffness=0.0002)
    return makers


# Pickles. Each is made in the middle of its work, and `go_on` plays it further.


def running():
    line = fdf.DelayLine(64, 2, "hinf16")
    line.process(signal().astype(np.float64), wobble())
    things = {"line": line, "line-new": fdf.DelayLine(64, 2, fdf.ClosedForm(0.1))}
    for name in ("echo-tape", "chorus-wide", "flanger-zero", "doppler"):
        kind, settings = EFFECT_SETTINGS[name]
        things[name] = effect = kind(RATE, 2, **settings)
        effect.process(signal())
        effect.update(**{"distance_m": 4} if kind is fdf.Doppler else {"time_ms": 4, "mix": 0.8})
        effect.process(signal(50))  # so that its ramps are under way
    things["echo-new"] = fdf.Echo(RATE, 2, time_ms=12)
    for name, kind in fdf.instruments.INSTRUMENTS.items():
        things[name] = instrument = kind(RATE, 2, seed=7)
        instrument.process(77)
        instrument.send(mido.Message("note_on", note=57, velocity=90))
        instrument.process(1000)
        instrument.note_on(330, key=5)  # which still waits in the queue
    things["shift"] = fdf.files.Shift(RATE, 2, ["1.3ms", -2.5], "hinf8")
    things["shift"].process(signal())
    return things


def go_on(thing):
    if isinstance(thing, fdf.instruments.Instrument):
        first = thing.process(400)
        thing.send(mido.Message("note_off", note=57))
        return np.concatenate([first, thing.process(400)])
    if isinstance(thing, fdf.DelayLine):
        return thing.process(signal(400), wobble(400))
    return thing.process(signal(800))


def values(curve_file):
    """Things that do not run, but may be pickled beside those that do."""
    files = fdf.files
    weight = fdf.Weight([], [-0.3, -0.5], 0.15)
    return pickle.dumps(
        {
            "partial": partial(files.Shift, delay=files.read_curve(curve_file), filter="hinf8"),
            "metadata": files.Metadata(),
            "design": fdf.design_fir(weight, 1.5, 4),
            "offset": fdf.estimate_delay(signal()[:, 0], np.roll(signal()[:, 0], 3)),
        }
    )


# Plugins.


def lv2_ports(turtle):
    """What a saved project relies on in each port of an LV2 plugin's description."""
    facts = r'lv2:(symbol|index|minimum|maximum|default) "?([\w.+-]+)'
    return [dict(re.findall(facts, port)) for port in turtle.split("lv2:port [")[1:]]
