"""`fdfaudio presets`"""

import tomllib

import click

from fdfaudio.parameters import suggestion
from fdfaudio.presets import SHIPPED


def shipped_headings() -> list[tuple[str, str, str]]:
    """Each shipped preset's processor, name and description. No processor is imported for it."""
    found = {name: tomllib.loads(path.read_text("utf-8")) for name, path in SHIPPED.items()}
    return sorted(
        (entries.get("effect") or entries.get("instrument", "chain"), name, entries["description"])
        for name, entries in found.items()
    )


@click.command()
@click.argument("name", required=False)
def presets(name: str | None) -> None:
    """List the shipped presets, or print one as a start for your own."""
    if name is None:
        for processor, preset, description in shipped_headings():
            click.echo(f"{processor:12}{preset:17}{description}")
    elif name.lower() in SHIPPED:
        click.echo(SHIPPED[name.lower()].read_text(encoding="utf-8"), nl=False)
    else:
        raise ValueError(f"there is no preset {name!r}: {suggestion(name, SHIPPED)}")
