"""The flags that fit a string to a note and give an instrument a body, for `synth` and `live`."""

from collections.abc import Mapping
from typing import Any

import click

from fdfaudio import files, instruments
from fdfaudio.cli.shared import console
from fdfaudio.core.processor import Processor
from fdfaudio.instruments.notes import frequency

_FITTED = ("decay_s", "brightness", "position", "stiffness")
_FITTING = (
    click.option("--like", metavar="NOTE.wav", help="Fit the string to a recording of one note."),
    click.option(
        "--like-pitch",
        type=frequency,
        metavar="NOTE",
        help="About which note that is, if it is mistaken or refused.",
    ),
)
_BODY = (
    click.option("--body", metavar="FILE", help="An impulse response to play every note through."),
    click.option("--no-body", is_flag=True, help="Leave out the body of --like or --preset."),
)


def can_fit(kind: type[Processor]) -> bool:
    return _FITTING[0] in flags(kind)


def flags(kind: type[Processor]) -> tuple[Any, ...]:
    if kind.has_input:  # so that an effect's command imports no instrument
        return ()
    from fdfaudio.instruments.with_body import WithBody

    return _FITTING * kind.can_fit + _BODY if issubclass(kind, WithBody) else ()


def string(kind: Any, options: Mapping[str, Any], *shape: float, **settings: Any) -> Any:
    """A string of some settings, and over them those of the recording and the body."""
    like, body, is_bare = options.get("like"), options.get("body"), options.get("no_body")
    if options.get("like_pitch") is not None and like is None:
        raise click.UsageError("--like-pitch goes with --like")
    if body is not None and is_bare:
        raise click.UsageError("give either --body or --no-body")
    if like is not None:
        how = {
            "near_hz": options["like_pitch"],
            "filter": settings.get("filter", kind.default_filter),
        }
        model = _fitted(kind, like, body=not is_bare and body is None, **how)
        settings |= {name: getattr(model, name) for name in (*_FITTED, "noise", "body")}
    if body is not None or is_bare:
        settings["body"] = None if body is None else _body(body)
    instrument = kind(*shape, **settings)
    if like is not None:
        instrument.fitted = model.fitted
    return instrument


def _fitted(kind: Any, path: str, **how: Any) -> Any:
    with console.plain_warnings():
        recording, rate = files.read(path)
    try:
        model = kind.fit(recording, rate, **how)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    found = [(kind.parameters[name], getattr(model, name)) for name in _FITTED]
    for line in f"{path}: {model.fitted}".splitlines():
        console.tell(line)
    console.tell(" ".join(f"--{it.flag} {it.format(value)}" for it, value in found))
    return model


def _body(path: str) -> "instruments.Body":
    with console.plain_warnings():
        response, rate = files.read(path)
    try:
        return instruments.Body(response, rate)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
