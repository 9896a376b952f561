"""A group of commands that has one for each processor, made when it is named."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from fdfaudio import registry

if TYPE_CHECKING:
    from fdfaudio.processor import Processor


class ProcessorGroup(click.Group):
    """`command_for` gives None for a processor that has no place here. A fixed command wins."""

    def __init__(
        self,
        *args: Any,
        command_for: "Callable[[str, type[Processor]], click.Command | None]",
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        self._command_for = command_for

    def list_commands(self, ctx: click.Context) -> list[str]:
        made = [name for name in registry.PROCESSORS if self.get_command(ctx, name)]
        return list(dict.fromkeys([*made, *self.commands]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        kind = None if cmd_name in self.commands else registry.find(cmd_name)
        if kind and (command := self._command_for(cmd_name, kind)):
            self.add_command(command)
        return self.commands.get(cmd_name)
