"""A processor's editor as an image."""

import numpy as np

from fdfaudio.core.processor import Processor
from fdfaudio.editor.editor import Editor


def screenshot(processor: Processor, scale: float = 1.0) -> np.ndarray:
    """Draw a processor's editor at its current settings. No display is needed.

    `scale` is the zoom, from 0.5 to 4; 2 suits a high-density screen. Returns an RGB image, as a
    uint8 array of shape (height, width, 3). The processor is not changed.
    """
    if not isinstance(processor, Processor):
        raise TypeError(f"screenshot takes a processor, such as Echo(48000), not {processor!r}")
    editor = Editor(processor, scale)
    editor.finish_measuring()
    editor.paint()
    return editor.rgb.copy()
