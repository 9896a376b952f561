"""`fdfaudio presets`"""

import click

from fdfaudio import registry
from fdfaudio.parameters import suggestion
from fdfaudio.presets import SHIPPED, read_preset


@click.command()
@click.argument("name", required=False)
def presets(name: str | None) -> None:
    """List the shipped presets, or print one as a start for your own."""
    if name is None:
        found = {name: read_preset(name, None, 48_000) for name in SHIPPED}
        for name in sorted(found, key=lambda name: found[name].kind.__name__):
            click.echo(f"{registry.name_of(found[name].kind):12}{name:17}{found[name].description}")
    elif name.lower() in SHIPPED:
        click.echo(SHIPPED[name.lower()].read_text(encoding="utf-8"), nl=False)
    else:
        raise ValueError(f"there is no preset {name!r}: {suggestion(name, SHIPPED)}")
