"""`fdfaudio check`"""

import click

from fdfaudio import registry


@click.command()
@click.argument("names", nargs=-1, required=True, metavar="FILE.py[:CLASS]...")
def check(names: tuple[str, ...]) -> None:
    """Check that a class of your own keeps what its hosts count on.

    Block size is inaudible, it resets and pickles, NaN counts as silence, it stays in bounds at
    every setting and sample rate, and its tail is as long as it says. Files, presets and compiled
    hosts give the same samples, and both plugin formats can describe it.
    """
    from fdfaudio.testing import PROMISES, check_processor

    for name in names:
        try:
            check_processor(kind := registry.load(name))
        except AssertionError as broken:
            raise click.ClickException(str(broken)) from broken
        click.echo(f"{kind.__name__} keeps all {len(PROMISES)} promises: {', '.join(PROMISES)}.")
