"""Command-line flags, made from the declarations of parameters."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import click

from fdfaudio.cli.shared import string_options
from fdfaudio.cli.shared.flags import ParameterFlag
from fdfaudio.core.chain import Chain, forget_default_tempo, keywords_by_member, with_tempo_shared
from fdfaudio.core.parameters import Controllable
from fdfaudio.core.processor import Processor
from fdfaudio.filters import CHOICES, resolve_filter

Command = Callable[..., Any]
Options = Callable[[Command], Command]

MEMBERS = "fdfaudio.members"  # in click's context: the class and the flags of each in a chain


def together(*options: Options) -> Options:
    """Several options as one decorator. The help lists them in this order."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def filter_option(default: str, *, yields: bool = False) -> Options:
    """--filter, which gives a `ClosedForm` or a `FilterTable`. A default that `yields` is None."""
    return click.option(
        "--filter",
        type=resolve_filter,
        default=None if yields else default,
        metavar="NAME|FILE",
        help=f"{CHOICES}.  [default: {default}]",
    )


def parameter_options(kind: type[Controllable]) -> Options:
    """A flag for each parameter. `typed_settings` reads them, once the sample rate is known."""
    option = partial(click.option, cls=ParameterFlag, kind=kind)
    return together(*(option(_key(kind, n), parameter=p) for n, p in kind.parameters.items()))


def processor_options(kind: type[Processor]) -> Options:
    """All the flags that `build_processor` reads."""
    preset = click.option(
        "--preset", metavar="NAME|FILE", help="Settings to start from; see `fdfaudio presets`."
    )
    fitting = string_options.flags(kind)
    last = filter_option(kind.default_filter, yields=True)
    if issubclass(kind, Chain):  # a chain's members have filters of their own
        last = click.option(
            "--members", hidden=True, callback=lambda ctx, *_: ctx.meta.get(MEMBERS)
        )
    return together(parameter_options(kind), preset, *fitting, last)


def option_key(name: str) -> str:
    """Where click puts a parameter's flag, apart from the keys of the command's own options."""
    return f"parameter_{name}"


def typed_settings(
    kind: type[Controllable], sample_rate: float, options: Mapping[str, Any]
) -> dict[str, Any]:
    """The parameters that flags were given for, with their values."""
    settings: dict[str, Any] = {}
    for name in kind.parameters:
        if (typed := options.get(_key(kind, name))) is not None:
            try:
                settings.update([kind.setting(name, typed, sample_rate)])
            except ValueError as error:
                raise click.BadParameter(str(error), param_hint=_flag(kind, name)) from error
    return settings


def build_processor(
    kind: type[Processor],
    sample_rate: float,
    channels: int,
    options: Mapping[str, Any],
    **first: Any,
) -> Any:
    """A processor from its defaults, then `first`, the preset and the flags.

    In a chain, a member's own preset and flags win over the chain's. One that is given no tempo
    takes that of the others, and a tempo that is typed wins over those of all presets.
    """
    typed = typed_settings(kind, sample_rate, options)
    if issubclass(kind, Chain):
        processor, own_tempo = _chain(kind, sample_rate, channels, options, first, typed)
    else:
        preset = _preset(kind, sample_rate, options, own_tempo := "bpm" not in typed)
        processor = _made(kind, sample_rate, channels, options, first, preset, typed)
    if own_tempo:
        forget_default_tempo(processor)
    return processor


def _chain(
    kind: type[Chain],
    sample_rate: float,
    channels: int,
    options: Mapping[str, Any],
    first: Mapping[str, Any],
    typed: dict[str, Any],
) -> tuple[Processor, bool]:
    """The chain, and whether no tempo was typed for any of its members."""
    members = options.get("members") or [(member, {}) for member in kind.kinds]
    if options.get("seed") is not None:
        typed[f"{kind.labels[0]}_seed"] = options["seed"]
    outer = keywords_by_member(kind, typed)
    inner = [typed_settings(member, sample_rate, own) for member, own in members]
    flags = with_tempo_shared(kind.kinds, [*map(_over, kind.kinds, outer, inner)])
    own_tempo = not any("bpm" in own for own in flags)
    outer = keywords_by_member(kind, _preset(kind, sample_rate, options, own_tempo))
    inner = [_preset(member, sample_rate, own, own_tempo) for member, own in members]
    presets = with_tempo_shared(kind.kinds, [*map(_over, kind.kinds, outer, inner)])
    layers = zip(members, keywords_by_member(kind, first), presets, flags, strict=True)
    made = [_made(member, sample_rate, channels, own, *rest) for (member, own), *rest in layers]
    return kind(*made), own_tempo


def _preset(
    kind: type[Processor], sample_rate: float, options: Mapping[str, Any], own_tempo: bool
) -> dict[str, Any]:
    if not options.get("preset"):
        return {}
    from fdfaudio.presets import read_preset

    return read_preset(options["preset"], kind, sample_rate, own_tempo).settings


def _over(kind: type[Processor], *layers: Mapping[str, Any]) -> dict[str, Any]:
    """Settings in layers. A later time replaces an earlier note value, as setting it would."""
    settings: dict[str, Any] = {}
    for layer in layers:
        notes = [getattr(kind.parameters.get(name), "note", "") for name in layer]
        settings |= {note: "off" for note in notes if note in kind.parameters} | dict(layer)
    return settings


def _made(
    kind: type[Processor],
    sample_rate: float,
    channels: int,
    options: Mapping[str, Any],
    *layers: Mapping[str, Any],
) -> Processor:
    """The last layer is what was typed, which also wins over a string's fit to a recording."""
    keywords = _over(kind, *layers)
    keywords |= {key: options[key] for key in ("filter", "seed") if options.get(key) is not None}
    if not string_options.flags(kind):
        return kind(sample_rate, channels, **keywords)
    string = string_options.string(kind, options, sample_rate, channels, **keywords)
    string.update(**{name: value for name, value in layers[-1].items() if name in kind.parameters})
    return string


def _key(kind: type[Controllable], name: str) -> str:
    """A processor may have a parameter with the name of one of the live input's."""
    return option_key(name) if issubclass(kind, Processor) else f"{kind.__name__}_{name}"


def _flag(kind: type[Controllable], name: str) -> str:
    """As the command that is running spells it."""
    context = click.get_current_context(silent=True)
    options = context.command.params if context else []
    flags = (option.opts[0] for option in options if option.name == _key(kind, name))
    return next(flags, f"--{kind.parameters[name].flag}")
