"""`fdfaudio plugin`"""

import sys
from pathlib import Path

import click

from fdfaudio.cli.options import filter_option
from fdfaudio.filters import FilterLike
from fdfaudio.plugin import FORMATS, PLUGINS, build


@click.command()
@click.argument("directory", required=False, type=click.Path(file_okay=False, path_type=Path))
@filter_option("closed-form")
@click.option("--install", is_flag=True, help="Put the bundles in ~/.lv2 and ~/.vst3.")
@click.option(
    "--effect",
    "effects",
    type=click.Choice(list(PLUGINS), case_sensitive=False),
    multiple=True,
    help="Build this effect only. May be repeated.",
)
@click.option(
    "--format",
    "formats",
    type=click.Choice(list(FORMATS), case_sensitive=False),
    multiple=True,
    help="Build this format only.",
)
def plugin(
    directory: Path | None,
    filter: FilterLike,
    install: bool,
    effects: tuple[str, ...],
    formats: tuple[str, ...],
) -> None:
    """Build the effects as LV2 and VST3 plugins.

    The bundles go into DIRECTORY, or with --install where hosts find them, and replace those of an
    earlier build. Building needs Linux and a C compiler; the plugins need no Python.
    """
    if directory is None and not install:
        raise click.UsageError("give a DIRECTORY, --install, or both")
    if sys.stderr.isatty():
        click.echo("Building. The first time takes longest, to compile the kernel.", err=True)
    bundles = build(filter, effects or PLUGINS, formats or FORMATS)
    for bundle in bundles:
        if directory is not None:
            click.echo(bundle.write(directory))
        if install:
            click.echo(bundle.install())
