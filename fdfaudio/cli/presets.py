"""`fdfaudio presets`"""

import click

from fdfaudio.common.suggestions import suggestion
from fdfaudio.presets import SHIPPED, shipped_headings


@click.command()
@click.argument("name", required=False)
def presets(name: str | None) -> None:
    """List the shipped presets, or print one to copy and edit."""
    if name is None:
        for processor, preset, description in shipped_headings():
            click.echo(f"{processor:12}{preset:17}{description}")
    elif name.lower() in SHIPPED:
        click.echo(SHIPPED[name.lower()].read_text(encoding="utf-8"), nl=False)
    else:
        raise ValueError(f"there is no preset {name!r}: {suggestion(name, SHIPPED)}")
