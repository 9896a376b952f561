"""Command-line flags, made from the declarations of parameters."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import click

from fdfaudio.chain import Chain
from fdfaudio.cli.shared import string_options
from fdfaudio.filters import CHOICES, resolve_filter
from fdfaudio.parameters import Choice, Controllable, Number, Parameter, Switch
from fdfaudio.processor import Processor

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
    return together(*map(_option, kind.parameters.values()))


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
    for name, parameter in kind.parameters.items():
        if (typed := options.get(option_key(name))) is not None:
            try:
                settings.update([kind.setting(name, typed, sample_rate)])
            except ValueError as error:
                raise click.BadParameter(str(error), param_hint=f"--{parameter.flag}") from error
    return settings


def build_processor(
    kind: type[Processor],
    sample_rate: float,
    channels: int,
    options: Mapping[str, Any],
    **first: Any,
) -> Any:
    """A processor from its defaults, then `first`, the preset and the flags."""
    typed = typed_settings(kind, sample_rate, options)
    keywords: dict[str, Any] = {}
    if options["preset"]:
        from fdfaudio.presets import read_preset

        keywords = read_preset(options["preset"], kind, sample_rate)[1]
    keywords = (
        first
        | keywords
        | {key: options[key] for key in ("filter", "seed") if options.get(key) is not None}
    )
    make: Any = kind
    if issubclass(kind, Chain):
        if "seed" in keywords:
            keywords[f"{kind.labels[0]}_seed"] = keywords.pop("seed")
        if members := options.get("members"):
            make = partial(_chain, kind, members)
    elif string_options.flags(kind):
        make = partial(string_options.string, kind, options)
    processor = make(sample_rate, channels, **keywords)
    processor.update(**typed)
    return processor


def _chain(kind: Any, members: Any, sample_rate: float, channels: int, **keywords: Any) -> Any:
    """Each member's own flags win over the chain's preset."""
    made = []
    for label, (member, options) in zip(kind.labels, members, strict=True):
        own = {
            n.removeprefix(f"{label}_"): v for n, v in keywords.items() if n.startswith(f"{label}_")
        }
        made.append(build_processor(member, sample_rate, channels, options, **own))
    return kind(*made)


def _option(parameter: Parameter) -> Options:
    flag, key, show = f"--{parameter.flag}", option_key(parameter.name), parameter.format
    if isinstance(parameter, Switch):
        flags = f"{flag}/--no-{parameter.flag}"
        return click.option(flags, key, default=None, help=parameter.help)
    if isinstance(parameter, Number):
        allowed = f"{show(parameter.low)} to {show(parameter.high)}"
    else:
        assert isinstance(parameter, Choice)
        allowed = ", ".join(map(show, parameter.options))
    help = f"{parameter.help}  [{allowed}; default: {show(parameter.default)}]"
    return click.option(flag, key, metavar="VALUE", help=help)
