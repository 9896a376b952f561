"""The `fdfaudio` command. Each subcommand lives in a module that is imported only when named."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from fdfaudio.cli.shared.console import announce_compilation, printable_lines
from fdfaudio.cli.shared.groups import ProcessorGroup
from fdfaudio.cli.shared.process import (
    defer_garbage_collection,
    replace_closed_streams,
    stop_blas_spinning,
    with_wildcards_expanded,
)
from fdfaudio.cli.shared.signals import exit_cleanly_on_signals
from fdfaudio.cli.shared.transliteration import spell_out_symbols
from fdfaudio.common.errors import FdfError

_MODULES = {
    "demo": "demo",
    "delay": "delay",
    "resample": "resample",
    "speed": "resample",
    "align": "align",
    "live": "live",
    "devices": "live",
    "presets": "presets",
    "check": "check",
    "synth": "synth",
    "design": "design",
    "plugin": "plugin",
    "compile": "compile",
}


def _file_command(name: str, kind: Any) -> click.Command | None:
    from fdfaudio.cli.effects import command_for

    return command_for(name, kind) if kind.has_input else None


class _Commands(ProcessorGroup):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys([*list(_MODULES)[:4], *super().list_commands(ctx), *_MODULES]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return super().get_command(ctx, cmd_name)
        return getattr(import_module(f"{__name__}.{_MODULES[cmd_name]}"), cmd_name)

    def main(self, args: Sequence[str] | None = None, *others: Any, **options: Any) -> Any:
        defer_garbage_collection()
        stop_blas_spinning()
        replace_closed_streams()
        spell_out_symbols()
        if args is None and sys.platform == "win32":
            args = list(with_wildcards_expanded(sys.argv[1:]))
        with exit_cleanly_on_signals():
            return super().main(args, *others, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return self._invoke(ctx)
        except click.ClickException as error:  # it may quote control characters from a file
            error.message = printable_lines(error.message)  # type: ignore[misc]
            raise

    def _invoke(self, ctx: click.Context) -> Any:
        """Run a subcommand, and turn the library's errors into a message and exit status 1."""
        try:
            return super().invoke(ctx)
        except (BrokenPipeError, click.ClickException, click.Abort, click.exceptions.Exit):
            raise  # click handles these itself
        except OSError as error:
            named = error.filename and error.strerror
            message = f"{error.filename}: {error.strerror}" if named else str(error)
            raise click.ClickException(message) from error
        except (ValueError, FdfError, ImportError) as error:
            raise click.ClickException(str(error)) from error
        except MemoryError as error:
            raise click.ClickException("there is not enough memory for this") from error
        except Exception as error:
            from fdfaudio.core.source_file import blame

            if in_users_file := blame(error):
                raise click.ClickException(in_users_file) from error
            raise


@click.group(
    cls=_Commands,
    command_for=_file_command,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="fdfaudio")
def main() -> None:
    """A variable fractional delay for audio: on files, live and as plugins."""
    announce_compilation()
