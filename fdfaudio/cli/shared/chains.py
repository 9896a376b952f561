"""`chain`, wherever the name of a processor may stand: its members, parted by +."""

import click

from fdfaudio import registry
from fdfaudio.cli.shared.flags import settle_flags
from fdfaudio.cli.shared.options import MEMBERS, processor_options
from fdfaudio.core.chain import Chain
from fdfaudio.core.processor import Processor
from fdfaudio.presets import read_preset

HELP = """Play effects in a row, or an instrument and then effects, in one pass.

Name the members after the other arguments, each with its own flags, and part them by +:
chorus --voices 4 + comb.py + echo --time 1/8d. Or give a chain's --preset."""


def parse_chain(
    ctx: click.Context, usual: click.Command, arguments: list[str]
) -> tuple[type[Processor], list[str]]:
    """The chain's class, and the arguments that are for the command. `usual` is one like it."""
    valued = {f for p in usual.params if _takes_a_value(p) for f in p.opts}
    begins = (
        n
        for n, word in enumerate(arguments)
        if not valued.intersection(arguments[n - 1 : n] if n else ()) and registry.is_known(word)
    )
    first = next(begins, len(arguments))
    own, members, kinds = arguments[:first], [], []
    for name, *flags in _parted(arguments[first:]):
        kinds.append(kind := registry.load(name))
        loose = {"ignore_unknown_options": True, "allow_extra_args": True}
        command = click.command(name, help=kind.__doc__)(processor_options(kind)(lambda: None))
        parsed = settle_flags(command).make_context(name, flags, ctx, **loose)
        members.append((kind, parsed.params))
        own += parsed.args
    if kinds:
        ctx.meta[MEMBERS] = members
        return Chain.of(kinds), own
    preset = usual.make_context("chain", [*own], ctx, ignore_unknown_options=True).params["preset"]
    if preset is None:
        raise click.UsageError("name the chain's members, such as: chorus + echo --time 1/8d", ctx)
    return read_preset(preset, None, 48_000).kind, own


def _takes_a_value(parameter: click.Parameter) -> bool:
    return isinstance(parameter, click.Option) and not parameter.is_flag


def _parted(words: list[str]) -> list[list[str]]:
    parts: list[list[str]] = [[]] if words else []
    for word in words:
        if word == "+":
            parts.append([])
        else:
            parts[-1].append(word)
    if not all(parts):
        raise click.UsageError("a + must stand between two members of the chain")
    return parts
