"""The `fdfaudio` command. Each subcommand lives in a module that is imported only when named."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from fdfaudio.cli.shared.console import explain_waits, printable_lines
from fdfaudio.cli.shared.encoding import spell_out_symbols
from fdfaudio.cli.shared.groups import ProcessorGroup
from fdfaudio.cli.shared.process import (
    collect_rarely,
    let_blas_sleep,
    stand_in_for_closed_streams,
    with_wildcards_expanded,
)
from fdfaudio.cli.shared.signals import tidy_termination
from fdfaudio.common.errors import FdfError

_HOMES = {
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
    return import_module(f"{__name__}.effects").command_for(name, kind) if kind.has_input else None


class _Commands(ProcessorGroup):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys([*list(_HOMES)[:4], *super().list_commands(ctx), *_HOMES]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _HOMES:
            return super().get_command(ctx, cmd_name)
        return getattr(import_module(f"{__name__}.{_HOMES[cmd_name]}"), cmd_name)

    def main(self, args: Sequence[str] | None = None, *others: Any, **options: Any) -> Any:
        collect_rarely()
        let_blas_sleep()
        stand_in_for_closed_streams()
        spell_out_symbols()
        if args is None and sys.platform == "win32":
            args = list(with_wildcards_expanded(sys.argv[1:]))
        with tidy_termination():
            return super().main(args, *others, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return self._invoke(ctx)
        except click.ClickException as error:  # it may quote a file's name or its contents
            error.message = printable_lines(error.message)  # type: ignore[misc]
            raise

    def _invoke(self, ctx: click.Context) -> Any:
        """Run a subcommand, and turn the library's errors into a message and exit status 1."""
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly on this one
        except OSError as error:
            named = error.filename and error.strerror
            message = f"{error.filename}: {error.strerror}" if named else str(error)
            raise click.ClickException(message) from error
        except (ValueError, FdfError, ImportError) as error:
            raise click.ClickException(str(error)) from error
        except MemoryError as error:
            raise click.ClickException("there is not enough memory for this") from error
        except (click.ClickException, click.Abort, click.exceptions.Exit):
            raise
        except Exception as error:
            if told := import_module("fdfaudio.core.source_file").blame(error):
                raise click.ClickException(told) from error
            raise


@click.group(
    cls=_Commands,
    command_for=_file_command,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="fdfaudio")
def main() -> None:
    """A variable fractional delay for audio: on files, live and as plugins."""
    explain_waits()
