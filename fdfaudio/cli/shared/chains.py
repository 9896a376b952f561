"""Parses `chain`, which may replace a processor's name in any command: members joined by +."""

from itertools import pairwise

import click

from fdfaudio import registry
from fdfaudio.cli.shared.flags import resolve_flag_clashes
from fdfaudio.cli.shared.options import MEMBERS, processor_options
from fdfaudio.core.chain import Chain
from fdfaudio.core.processor import Processor
from fdfaudio.presets import read_preset

HELP = """Play several effects in series, in one pass.

The first member may be an instrument. Name the members after the other arguments, each with its
own flags, joined by +: chorus --voices 4 + comb.py + echo --time 1/8d. Or give a --preset."""


def parse_chain(
    ctx: click.Context, generic: click.Command, arguments: list[str]
) -> tuple[type[Processor], list[str]]:
    """Return the chain's class and the arguments that belong to no member.

    `generic` is the command for a chain with no members, which has the flags common to all.
    """
    options = [p for p in generic.params if isinstance(p, click.Option)]
    valued = {flag for option in options if not option.is_flag for flag in option.opts}
    # The members begin at the first processor's name that is not a flag's value.
    pairs = enumerate(pairwise(["", *arguments]))
    starts = (n for n, (flag, word) in pairs if flag not in valued and registry.is_known(word))
    first = next(starts, len(arguments))
    own, members, kinds = arguments[:first], [], []
    for name, *flags in _split_members(arguments[first:]):
        kinds.append(kind := registry.load(name))
        loose = {"ignore_unknown_options": True, "allow_extra_args": True}
        command = click.command(name, help=kind.__doc__)(processor_options(kind)(lambda: None))
        parsed = resolve_flag_clashes(command).make_context(name, flags, ctx, **loose)
        members.append((kind, parsed.params))
        own += parsed.args
    if kinds:
        ctx.meta[MEMBERS] = members
        return Chain.of(kinds), own
    parsed = generic.make_context("chain", [*own], ctx, ignore_unknown_options=True)
    if (preset := parsed.params["preset"]) is None:
        raise click.UsageError("name the chain's members, such as: chorus + echo --time 1/8d", ctx)
    return read_preset(preset, None, 48_000).kind, own


def _split_members(words: list[str]) -> list[list[str]]:
    cuts = [n for n, word in enumerate(words) if word == "+"]
    parts = [words[start + 1 : stop] for start, stop in pairwise([-1, *cuts, len(words)]) if words]
    if not all(parts):
        raise click.UsageError("a + must stand between two members of the chain")
    return parts
