"""The `fdfaudio` command. Each subcommand lives in a module that is imported only when named."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from fdfaudio.cli.shared import process
from fdfaudio.cli.shared.console import announce_compilation, printable_lines
from fdfaudio.cli.shared.groups import ProcessorGroup
from fdfaudio.cli.shared.signals import exit_cleanly_on_signals
from fdfaudio.common.errors import FdfError

# The help lists the effects between these two.
_FIRST = ("demo", "delay", "resample", "speed")
_LAST = ("align", "live", "devices", "presets", "check", "synth", "design", "plugin", "compile")
_MODULES = {name: name for name in _FIRST + _LAST} | {"speed": "resample", "devices": "live"}
_SETTINGS = {"help_option_names": ["-h", "--help"]}


def _file_command(name: str, kind: Any) -> click.Command | None:
    from fdfaudio.cli.effects import command_for

    return command_for(name, kind) if kind.has_input else None


class _Commands(ProcessorGroup):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys([*_FIRST, *super().list_commands(ctx), *_LAST]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return super().get_command(ctx, cmd_name)
        return getattr(import_module(f"{__name__}.{_MODULES[cmd_name]}"), cmd_name)

    def main(self, args: Sequence[str] | None = None, *others: Any, **options: Any) -> Any:
        process.set_up()
        if args is None and sys.platform == "win32":
            args = list(process.with_wildcards_expanded(sys.argv[1:]))
        with exit_cleanly_on_signals():
            return super().main(args, *others, **options)

    def invoke(self, ctx: click.Context) -> Any:
        """Run a subcommand, and turn the library's errors into a message and exit status 1."""
        try:
            return super().invoke(ctx)
        except (BrokenPipeError, click.Abort, click.exceptions.Exit):
            raise  # click handles these itself
        except click.ClickException as error:  # it may quote control characters from a file
            error.message = printable_lines(error.message)  # type: ignore[misc]
            raise
        except Exception as error:
            if (message := _message(error)) is None:
                raise
            raise click.ClickException(printable_lines(message)) from error


def _message(error: Exception) -> str | None:
    """What to tell the user, or None if the error is a bug in fdfaudio."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, OSError | ValueError | FdfError | ImportError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory for this"
    from fdfaudio.core.source_file import blame

    return blame(error) or None


@click.group(cls=_Commands, command_for=_file_command, context_settings=_SETTINGS)
@click.version_option(package_name="fdfaudio")
def main() -> None:
    """A variable fractional delay for audio: on files, live and as plugins."""
    announce_compilation()
