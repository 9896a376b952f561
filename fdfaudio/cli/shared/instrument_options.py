"""The flags that make an instrument, for `synth` and `live`."""

from collections.abc import Mapping
from typing import Any

import click

from fdfaudio import files
from fdfaudio.cli.shared import console
from fdfaudio.cli.shared.options import (
    Options,
    filter_option,
    parameter_options,
    together,
    typed_settings,
)
from fdfaudio.instruments import Body, Instrument, Pluck, frequency
from fdfaudio.instruments.instrument import DEFAULT_FILTER
from fdfaudio.presets import read_preset

_FITTED = ("decay_s", "brightness", "position", "stiffness")
_STRING_OPTIONS = (
    click.option("--like", metavar="NOTE.wav", help="Fit the string to a recording of one note."),
    click.option(
        "--like-pitch",
        type=frequency,
        metavar="NOTE",
        help="About which note that is, if it is mistaken or refused.",
    ),
    click.option("--body", metavar="FILE", help="An impulse response to play the string through."),
    click.option("--no-body", is_flag=True, help="Leave out the body of --like or --preset."),
)


def instrument_options(kind: type[Instrument]) -> Options:
    """All the flags that `build_instrument` reads."""
    return together(
        parameter_options(kind),
        click.option("--preset", metavar="FILE", help="Settings to start from."),
        *(_STRING_OPTIONS if kind is Pluck else ()),
        filter_option(DEFAULT_FILTER, yields=True),
    )


def build_instrument(
    kind: type[Instrument], sample_rate: float, channels: int, options: Mapping[str, Any]
) -> Instrument:
    """An instrument from its defaults, then the preset, the recording and the flags."""
    like, body, is_bare = options.get("like"), options.get("body"), options.get("no_body")
    if options.get("like_pitch") is not None and like is None:
        raise click.UsageError("--like-pitch goes with --like")
    if body is not None and is_bare:
        raise click.UsageError("give either --body or --no-body")
    typed = typed_settings(kind, sample_rate, options)
    settings = {"seed": options.get("seed", 0)}
    if options["preset"] is not None:
        settings |= read_preset(options["preset"], kind, sample_rate).settings
    if options["filter"] is not None:
        settings["filter"] = options["filter"]
    if like is not None:
        how = {"near_hz": options["like_pitch"], "filter": settings.get("filter", DEFAULT_FILTER)}
        model = _fitted(like, body=not is_bare and body is None, **how)
        settings |= {name: getattr(model, name) for name in (*_FITTED, "noise", "body")}
    if body is not None or is_bare:
        settings["body"] = None if body is None else _body(body)
    instrument = kind(sample_rate, channels, **settings | typed)
    if like is not None and isinstance(instrument, Pluck):
        instrument.fitted = model.fitted
    return instrument


def _fitted(path: str, **how: Any) -> Pluck:
    with console.plain_warnings():
        recording, rate = files.read(path)
    try:
        model = Pluck.fit(recording, rate, **how)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    found = [(Pluck.parameters[name], getattr(model, name)) for name in _FITTED]
    for line in f"{path}: {model.fitted}".splitlines():
        console.tell(line)
    console.tell(" ".join(f"--{it.flag} {it.format(value)}" for it, value in found))
    return model


def _body(path: str) -> Body:
    with console.plain_warnings():
        response, rate = files.read(path)
    try:
        return Body(response, rate)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
