"""A group of commands that has one for each processor, made when it is named."""

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import click

from fdfaudio import registry

if TYPE_CHECKING:
    from fdfaudio.core.processor import Processor

_CHAIN = "chain"


class ProcessorGroup(click.Group):
    """`command_for` gives None for a processor that has no place here. A fixed command wins."""

    def __init__(
        self,
        *args: Any,
        command_for: "Callable[[str, type[Processor]], click.Command | None]",
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        # Kept by class, so that a file that has changed gets another command.
        self._command_for: Callable[..., click.Command | None] = cache(
            partial(_settled, command_for)
        )

    def list_commands(self, ctx: click.Context) -> list[str]:
        made = [name for name in (*registry.names(), _CHAIN) if self.get_command(ctx, name)]
        return list(dict.fromkeys([*made, *self.commands]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands:
            if cmd_name == _CHAIN:
                return self._chain_command()
            if registry.is_known(cmd_name):
                return self._command_for(cmd_name, registry.load(cmd_name))
        return self.commands.get(cmd_name)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, rest = args[0], args[1:]
        if name != _CHAIN and (name in self.commands or not name.lower().rpartition(".py")[1]):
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
        """One for a chain of nothing in particular, which has the flags that all of them have."""
        from fdfaudio.cli.shared.chains import HELP
        from fdfaudio.core.chain import Chain

        played = type(_CHAIN, (Chain,), {"has_input": False, "compass_hz": (0, 0)})
        command = self._command_for(_CHAIN, Chain) or self._command_for(_CHAIN, played)
        assert command is not None
        command.help = HELP
        return command


def _settled(command_for: Callable[..., click.Command | None], *named: Any) -> click.Command | None:
    from fdfaudio.cli.shared.flags import settle_flags

    return (command := command_for(*named)) and settle_flags(command)
