"""The editor's typeface, DejaVu Sans, which comes with matplotlib."""

from pathlib import Path


def typeface_folder() -> Path:
    """It also holds LICENSE_DEJAVU, which must travel with the glyphs."""
    import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf")
