"""A flag for each parameter, named so that it does not clash with the command's own flags."""

from collections import Counter
from copy import copy
from functools import partial
from typing import Any
from unicodedata import normalize

import click

from fdfaudio.core.controllable import Controllable
from fdfaudio.core.parameters import Choice, Number, Parameter, Switch
from fdfaudio.core.processor import Processor


class ParameterFlag(click.Option):
    """The flag of a parameter. `resolve_flag_clashes` gives it its final names."""

    def __init__(self, keys: Any, kind: type[Controllable], parameter: Parameter) -> None:
        self.kind, self.parameter, show = kind, parameter, parameter.format
        if isinstance(parameter, Switch):
            super().__init__([*keys, "--on/--off"], default=None, help=parameter.help)
        else:
            if isinstance(parameter, Number):
                allowed = f"{show(parameter.low)} to {show(parameter.high)}"
            else:
                assert isinstance(parameter, Choice)
                allowed = ", ".join(map(show, parameter.options))
            help = f"{parameter.help}  [{allowed}; default: {show(parameter.default)}]"
            super().__init__([*keys, "--value"], metavar="VALUE", help=help)
        self.spell(parameter.flag)

    def spell(self, *words: str) -> set[str]:
        """Rename this option to --WORD for each word, and return all of its flags."""
        self.opts = [f"--{word}" for word in words]
        self.secondary_opts = [f"--no-{word}" for word in words if self.is_flag]
        return {*self.opts, *self.secondary_opts}

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        (shown := copy(self)).spell(self.opts[0].removeprefix("--"))
        return click.Option.get_help_record(shown, ctx)


def resolve_flag_clashes(command: click.Command) -> click.Command:
    """Give `peak_db` the flag --set-peak-db, and also --peak or else --peak-db, if that is free.

    No command has a flag of its own that begins with --set-.
    """
    ours = [
        p for p in command.params if isinstance(p, ParameterFlag) and issubclass(p.kind, Processor)
    ]
    names = {option: option.parameter.name.replace("_", "-") for option in ours}
    for option, name in names.items():
        option.spell(f"set-{name}")
    taken = {"--help", *(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))}
    claims = Counter(word for p, name in names.items() for word in {p.parameter.flag, name})
    for option in sorted(ours, key=lambda option: len(names[option])):  # x gets --no-x before no_x
        short, name = option.parameter.flag, names[option]
        words = [short, name] if short and claims[short] == 1 else [name]
        free = [word for word in words if taken.isdisjoint(option.spell(word))]
        taken |= option.spell(*free[:1], f"set-{name}")
    # Python normalises identifiers by NFKC, so a typed flag must be too: µ has two code points.
    command.context_settings["token_normalize_func"] = partial(normalize, "NFKC")
    return command
