"""A click group with a subcommand for each processor, which is built on first use.

Imports are deferred, since numpy must not load before `main` has set the process up.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import click

_CHAIN = "chain"


class ProcessorGroup(click.Group):
    """`command_for` builds a processor's command, or returns None. Added commands take priority."""

    def __init__(self, command_for: Callable[[str, Any], click.Command | None], **how: Any) -> None:
        super().__init__(**how)
        self._build = command_for
        # Cached by class, so that an edited file gets a new command.
        self._command_for: Callable[..., click.Command | None] = cache(self._make_command)

    def list_commands(self, ctx: click.Context) -> list[str]:
        from fdfaudio import registry

        made = [name for name in (*registry.names(), _CHAIN) if self.get_command(ctx, name)]
        return list(dict.fromkeys([*made, *self.commands]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        from fdfaudio import registry

        if cmd_name not in self.commands:
            if cmd_name == _CHAIN:
                return self._chain_command()
            if registry.is_known(cmd_name):
                return self._command_for(cmd_name, registry.load(cmd_name))
        return self.commands.get(cmd_name)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        from fdfaudio import registry

        name, rest = args[0], args[1:]
        if name != _CHAIN and (name in self.commands or ".py" not in name.lower()):
            return super().resolve_command(ctx, args)
        if name == _CHAIN:
            from fdfaudio.cli.shared.chains import parse_chain

            kind, rest = parse_chain(ctx, self._chain_command(), rest)
        else:
            kind = registry.load(name)
        if (command := self._command_for(name, kind)) is None:
            way = f"fdfaudio {name} IN OUT" if kind.has_input else f"fdfaudio synth {name} OUT"
            what = "an effect" if kind.has_input else "an instrument"
            raise click.UsageError(f"{name} is {what}, so play it with: {way}", ctx)
        return name, command, rest

    def _chain_command(self) -> click.Command:
        """The command for a chain with no members, which has the flags common to all chains."""
        from fdfaudio.cli.shared.chains import HELP
        from fdfaudio.core.chain import Chain

        instrument = type(_CHAIN, (Chain,), {"has_input": False, "compass_hz": (0, 0)})
        command = self._command_for(_CHAIN, Chain) or self._command_for(_CHAIN, instrument)
        assert command is not None
        command.help = HELP
        return command

    def _make_command(self, name: str, kind: type) -> click.Command | None:
        from fdfaudio.cli.shared.flags import resolve_flag_clashes

        return (command := self._build(name, kind)) and resolve_flag_clashes(command)
