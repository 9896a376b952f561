"""Saving a matplotlib figure in the format that its file name asks for."""

from pathlib import Path
from typing import TYPE_CHECKING

from fdfaudio.common.atomic import PathLike, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")


def figure_format(path: PathLike) -> str:
    """The format for this file name. Raises ValueError if there is none."""
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise ValueError(f"{path}: a report is drawn as {', '.join(_SUFFIXES)}")
    return suffix[1:]


def save_figure(figure: "Figure", path: PathLike, overwrite: bool = True) -> None:
    with replacing(path, overwrite) as draft:
        figure.savefig(draft, format=figure_format(path))
