"""A processor's editor as an image."""

import numpy as np

from fdfaudio.core.processor import Processor


def screenshot(processor: Processor, scale: float = 1.0) -> np.ndarray:
    """The editor at the processor's settings, as (height, width, 3) of uint8. It needs no display,
    and leaves the processor as it is. A `scale` of 2 suits a dense screen."""
    from fdfaudio.editor.editor import Editor

    if not isinstance(processor, Processor):
        raise TypeError(f"screenshot takes a processor, such as Echo(48000), not {processor!r}")
    editor = Editor(processor, scale)
    editor.finish_measuring()
    editor.paint()
    return editor.rgb.copy()
