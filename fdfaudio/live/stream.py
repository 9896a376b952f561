"""An effect or an instrument on a sound card, played by a callback that never enters Python."""

import atexit
import math
import os
import time
from contextlib import ExitStack
from typing import Any, Self

import numpy as np

from fdfaudio.common.limits import checked_count
from fdfaudio.common.playable import Playable
from fdfaudio.effects import Effect
from fdfaudio.live import portaudio
from fdfaudio.live.portaudio import DeviceLike, LiveError
from fdfaudio.live.recorder import Recorder
from fdfaudio.live.source import SourceLike, load_source

_FADE_S = 0.05
_METER_FALL_DB_S = 30
_POLL_S = 0.01
_DEAD_S = 2.0  # a device that asks for no audio for this long has gone
_MAX_BLOCK = 1 << 16


class LiveStream:
    """Plays from `start` to `close`, or for a `with` block. Set parameters on `player` meanwhile.

    The input is `input_device`, which is by default `device`, or else `source`: a file or an
    array, once or in a `loop`. `input_channels=1` feeds one input to every channel. `record` names
    a file for the output. `block_size` is by default the device's own, which adds no lag, and
    `latency` is "low", "high" or seconds. Do not call the player's `process` while it plays.
    """

    def __init__(
        self,
        player: Playable,
        *,
        source: SourceLike | None = None,
        loop: bool = False,
        record: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        device: DeviceLike = None,
        input_device: DeviceLike = None,
        input_channels: int | None = None,
        block_size: int = 0,
        latency: float | str = "low",
    ) -> None:
        from fdfkernels.live import STREAM

        self.player = player
        self._memory = np.zeros(1, STREAM)
        self._shared = shared = self._memory.view(np.recarray)[0]
        shared.outputs, shared.fade_frames = player.channels, _FADE_S * player.sample_rate + 1
        shared.peak_decay = 10 ** (-_METER_FALL_DB_S / 20 / player.sample_rate)
        self._ends = {"output": (portaudio.find_device(device, "output"), player.channels)}
        self._source: np.ndarray | None = None
        if source is not None:
            self._use_source(source, loop)
        elif isinstance(player, Effect):
            self._use_input(device if input_device is None else input_device, input_channels)
        self._recorder = None
        if record is not None:
            self._recorder = Recorder(shared, record, player.sample_rate, overwrite)
        block_size = checked_count("block_size", block_size, 0, _MAX_BLOCK)
        self._options: dict[str, Any] = {"blocksize": block_size, "latency": latency}
        self._stream: Any = None
        self._cleanup, self._is_playing = ExitStack(), False
        self._frames_seen, self._stalled_s = 0, 0.0

    def start(self) -> None:
        """Compile what is needed, then open the device and play."""
        from fdfkernels.live import callback

        if self._stream is not None:
            raise LiveError("a LiveStream plays once: make a new one")
        native, shared = self.player.native(), self._shared
        shared.processor = native.address
        shared.state, shared.line = native.state.ctypes.data, native.line.ctypes.data
        addresses = callback().address, self._memory.ctypes.data
        with ExitStack() as stack:
            if self._recorder:
                stack.enter_context(self._recorder)
            rate = self.player.sample_rate
            self._stream = portaudio.open_stream(self._ends, rate, *addresses, **self._options)
            stack.callback(portaudio.close_stream, self._stream, (self, native))
            portaudio.start_stream(self._stream)
            stack.callback(self._fade_out)
            self._cleanup = stack.pop_all()
        # This also keeps the stream alive, as it must be while the callback has its addresses.
        atexit.register(self.close)
        self._is_playing = True

    def close(self) -> None:
        """Fade out, close the device and finish the recording."""
        self._is_playing = False
        try:
            self._cleanup.close()
        finally:
            atexit.unregister(self.close)

    def wait(self, seconds: float = math.inf) -> bool:
        """Let it play for so long. Return True, and early, once a source and its tail are over.

        If the device or the recording has failed, this raises a LiveError.
        """
        if not self._is_playing:
            raise LiveError("the stream is not playing")
        end = time.monotonic() + seconds
        while not self.finished and time.monotonic() < end:
            if not self._is_alive_after_a_poll():
                raise LiveError("the audio device stopped: was it unplugged, or its server ended?")
            if self._recorder and self._recorder.failure:
                raise LiveError(f"the recording ends early: {self._recorder.failure}")
        return self.finished

    @property
    def finished(self) -> bool:
        if self._source is None or self._shared.loops:
            return False
        return self.frames >= self._shared.source_frames + getattr(self.player, "tail_frames", 0)

    @property
    def frames(self) -> int:
        """How many frames have been played."""
        return int(self._shared.frames)

    @property
    def xruns(self) -> int:
        """How many blocks the device reported as late or lost."""
        return int(self._shared.xruns)

    @property
    def input_peaks(self) -> list[float]:
        """Falling peak levels of up to two channels, where 1 is full scale."""
        return self._shared.input_peaks[: self._shared.inputs].tolist()

    @property
    def output_peaks(self) -> list[float]:
        return self._shared.output_peaks[: self._shared.outputs].tolist()

    @property
    def listens(self) -> bool:
        """Whether it takes live input."""
        return "input" in self._ends

    @property
    def load(self) -> float:
        """The share of each block's time that the callback takes."""
        return self._stream.cpu_load if self._is_playing else 0.0

    @property
    def latency_s(self) -> float:
        """From input to output, by the device's own estimate, but at least one block."""
        estimate = np.sum(self._stream.latency) if self._stream else 0
        return float(max(estimate, self._shared.last_block / self.player.sample_rate))

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _use_source(self, source: SourceLike, loop: bool) -> None:
        from fdfkernels.live import SOURCE_BLOCK

        audio = load_source(source, self.player.sample_rate, self.player.channels)
        self._source = np.zeros((len(audio) + SOURCE_BLOCK, audio.shape[1]), np.float32)
        self._source[: len(audio)] = audio
        self._shared.source, self._shared.loops = self._source.ctypes.data, loop
        self._shared.source_frames, self._shared.inputs = audio.shape

    def _use_input(self, wanted: DeviceLike, channels: int | None) -> None:
        device, outputs = portaudio.find_device(wanted, "input"), self.player.channels
        if channels is None:
            channels = outputs if device.inputs >= outputs else 1
        if channels not in (1, outputs):
            raise ValueError(f"there must be 1 input channel or {outputs}, not {channels}")
        self._ends = {"input": (device, channels)} | self._ends
        self._shared.inputs = channels

    def _fade_out(self) -> None:
        """Go on until the fade has left the device's buffers, unless the device is dead."""
        shared = self._shared
        shared.closing = True
        frames = shared.fade_frames + self.latency_s * self.player.sample_rate
        while shared.faded < frames and self._is_alive_after_a_poll():
            pass

    def _is_alive_after_a_poll(self) -> bool:
        # Polls are counted, not clock time, so that a suspended process is not taken for dead.
        time.sleep(_POLL_S)
        self._stalled_s = self._stalled_s + _POLL_S if self.frames == self._frames_seen else 0.0
        self._frames_seen = self.frames
        return self._stalled_s < _DEAD_S
