"""Each parameter's flag, spelt so that it is not one of its command's own."""

from collections import Counter
from copy import copy
from functools import partial
from typing import Any
from unicodedata import normalize

import click

from fdfaudio.core.parameters import Choice, Controllable, Number, Parameter, Switch
from fdfaudio.core.processor import Processor


class ParameterFlag(click.Option):
    """The flag of a parameter. `settle_flags` gives a processor's their final spellings."""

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
        """Answer to these words, and return the flags that they make."""
        self.opts = [f"--{word}" for word in words]
        self.secondary_opts = [f"--no-{word}" for word in words if self.is_flag]
        return {*self.opts, *self.secondary_opts}

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        (shown := copy(self)).spell(self.opts[0].removeprefix("--"))
        return click.Option.get_help_record(shown, ctx)


def settle_flags(command: click.Command) -> click.Command:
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
    wishes = Counter(word for p, name in names.items() for word in {p.parameter.flag, name})
    for option in sorted(ours, key=lambda option: len(names[option])):  # so x before no_x
        short, name = option.parameter.flag, names[option]
        words = [short, name] if short and wishes[short] == 1 else [name]
        free = [word for word in words if taken.isdisjoint(option.spell(word))]
        taken |= option.spell(*free[:1], f"set-{name}")
    # Python has normalised the names, so that a µ that is typed is another letter than theirs.
    command.context_settings["token_normalize_func"] = partial(normalize, "NFKC")
    return command
