"""Command-line flags, made from the declarations of parameters."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import click

from fdfaudio.cli.shared import string_options
from fdfaudio.cli.shared.flags import ParameterFlag
from fdfaudio.core.chain import Chain
from fdfaudio.core.controllable import Controllable
from fdfaudio.core.processor import Processor
from fdfaudio.filters import CHOICES, resolve_filter
from fdfaudio.presets.layers import Recipe, build

Command = Callable[..., Any]
Options = Callable[[Command], Command]

MEMBERS = "fdfaudio.members"  # a key of click's context: each chain member's class and flags


def together(*options: Options) -> Options:
    """Several options as one decorator. The help lists them in this order."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def filter_option(default: str, *, preset_wins: bool = False) -> Options:
    """The --filter flag. With `preset_wins`, its value is None unless it is given."""
    return click.option(
        "--filter",
        type=resolve_filter,
        default=None if preset_wins else default,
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
    last = filter_option(kind.default_filter, preset_wins=True)
    if issubclass(kind, Chain):  # a chain's members have filters of their own
        last = click.option(
            "--members", hidden=True, callback=lambda ctx, *_: ctx.meta.get(MEMBERS)
        )
    return together(parameter_options(kind), preset, *fitting, last)


def option_key(name: str) -> str:
    """The key under which click stores a parameter's flag. No option of a command clashes."""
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
    **defaults: Any,
) -> Any:
    """The processor that the flags describe. `defaults` are settings that a preset overrides."""
    members = [_recipe(member, sample_rate, own) for member, own in options.get("members") or ()]
    recipe = _recipe(kind, sample_rate, options)
    return build(kind, sample_rate, channels, recipe, members, **defaults)


def is_tempo_given(options: Mapping[str, Any]) -> bool:
    """Whether --bpm was given, to the command or to any member of its chain."""
    flags = [options, *(own for _, own in options.get("members") or ())]
    return any(each.get(option_key("bpm")) is not None for each in flags)


def _recipe(kind: type[Processor], sample_rate: float, options: Mapping[str, Any]) -> Recipe:
    prefix = f"{kind.labels[0]}_" if issubclass(kind, Chain) else ""
    others = {prefix + k: options[k] for k in ("filter", "seed") if options.get(k) is not None}
    make = partial(string_options.make, kind, options) if string_options.flags(kind) else None
    return Recipe(typed_settings(kind, sample_rate, options) | others, options.get("preset"), make)


def _key(kind: type[Controllable], name: str) -> str:
    """The live input's parameters have keys of their own, since a processor's may share a name."""
    return option_key(name) if issubclass(kind, Processor) else f"{kind.__name__}_{name}"


def _flag(kind: type[Controllable], name: str) -> str:
    """A parameter's flag, as the running command spells it."""
    context = click.get_current_context(silent=True)
    options = context.command.params if context else []
    flags = (option.opts[0] for option in options if option.name == _key(kind, name))
    return next(flags, f"--{kind.parameters[name].flag}")
