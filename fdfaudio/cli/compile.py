"""`fdfaudio compile`"""

import logging
import time

import click

from fdfaudio.cli.shared.console import tell
from fdfaudio.common.errors import FdfError


@click.command()
def compile() -> None:
    """Compile every kernel now, so that no later run waits.

    Useful before a gig, or in a container image. The cache is valid for this CPU and these versions
    of fdfaudio, numba, numpy and Python. NUMBA_CACHE_DIR chooses its folder.
    """
    from fdfaudio.precompile import WARM_UPS
    from fdfkernels.numba_tools.jit.store import cache_folder

    if (folder := cache_folder()) is None:
        raise FdfError("no cache folder can be written to: set NUMBA_CACHE_DIR to one that can")
    logging.getLogger("fdfkernels").setLevel(logging.WARNING)  # no notices of compiling
    for name, warm_up in WARM_UPS.items():
        started = time.monotonic()
        warm_up()
        tell(f"{name:12}{time.monotonic() - started:5.1f} s")
    tell(f"The kernels are in {folder}")
