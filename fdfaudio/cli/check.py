"""`fdfaudio check`"""

import click

from fdfaudio import registry


@click.command()
@click.argument("names", nargs=-1, required=True, metavar="FILE.py[:CLASS]...")
def check(names: tuple[str, ...]) -> None:
    """Test an effect or an instrument of your own.

    Its output must not depend on the block size, and must stay bounded at every setting and sample
    rate. It must reset and pickle, treat NaN as silence, and end within its declared tail. Files,
    presets and compiled hosts must give the same samples, and both plugin formats must accept it.
    """
    from fdfaudio.testing import CHECKS, check_processor

    for name in names:
        try:
            check_processor(kind := registry.load(name))
        except AssertionError as broken:
            raise click.ClickException(str(broken)) from broken
        click.echo(f"{kind.__name__} passes all {len(CHECKS)} checks: {', '.join(CHECKS)}.")
