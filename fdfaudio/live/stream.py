"""An effect or an instrument on a sound card, played by a callback that never enters Python."""

import atexit
import math
import os
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, Self

import numpy as np

from fdfaudio.common.limits import checked, checked_count
from fdfaudio.core.parameters import steer
from fdfaudio.core.processor import Processor
from fdfaudio.live import portaudio
from fdfaudio.live.inlet import Inlet, picked_channels
from fdfaudio.live.layers import Layers
from fdfaudio.live.portaudio import Device, DeviceLike, LiveError
from fdfaudio.live.recorder import SLACK_S, Recorder
from fdfaudio.live.runaway import COMPARED_S, LONGEST_LAG_S, RunawayGuard
from fdfaudio.live.source import SourceLike, load_source
from fdfaudio.live.tape import Tape
from fdfaudio.live.wiring import WiringGuard

_FADE_S = 0.02
_LIMITER_HOLD_S, _LIMITER_RELEASE_DB_S = 0.05, 60
_METER_FALL_DB_S = 30
_POLL_S = 0.01
_DEAD_S = 2.0  # a device that asks for no audio for this long has gone
_MAX_BLOCK = 1 << 16
_LONGEST_LATENCY_S = 10
_LONGEST_SPILL_S = 120
_playing: "set[LiveStream]" = set()


class LiveStream:
    """Plays from `start` to `close`, or for a `with` block. Set parameters on `player` meanwhile.

    The input is `input_device`, which is by default `device`, or else `source`: a file or an
    array, once or in a `loop`. `input_channel` chooses its channels, from 1, and one alone feeds
    every output, as the first does with `input_channels=1`. `inlet` has its gain and mute.

    `record` names a file for the output, and with `record_dry` for the input after it.
    `block_size` is by default the device's own, which adds no lag, and `latency` is "low", "high"
    or seconds. Do not call the player's `process` while it plays.

    The output is limited to full scale. If it is wired to the input, or reaches it and runs away,
    the input is muted and `on_runaway` is told why from another thread.
    By default that is a RuntimeWarning.
    """

    def __init__(
        self,
        player: Processor,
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
        input_channel: int | Sequence[int] | None = None,
        record_dry: bool = False,
        on_runaway: Callable[[str], object] | None = None,
    ) -> None:
        from fdfkernels.hosts.live.shared import STEP, STREAM

        self.player, rate = player, player.sample_rate
        self._memory = np.zeros(1, STREAM)
        self._shared = shared = self._memory.view(np.recarray)[0]
        _prepare(shared, player)
        self.inlet = Inlet(shared.inlet, rate)
        self._ends = {"output": (portaudio.find_device(device, "output"), player.channels)}
        self._source: np.ndarray | None = None
        picks = []
        if source is not None:
            picks = self._use_source(source, loop, input_channel, input_channels)
        elif player.has_input:
            heard = portaudio.find_input(input_device, device, self.device)
            if heard.host != self.device.host:  # one stream has one interface
                played = portaudio.find_device(device, "output", heard.host)
                self._ends["output"] = played, player.channels
            picks = self._use_input(heard, input_channel, input_channels)
        self._picks, self._dry = np.array(picks, np.intp), np.zeros((STEP, len(picks)), np.float32)
        shared.picks, shared.dry = self._picks.ctypes.data, self._dry.ctypes.data
        self._scratch = np.zeros((STEP, len(picks) + player.channels), np.float32)
        shared.inputs, shared.scratch = len(picks), self._scratch.ctypes.data
        self._layers = Layers(shared)

        self._tape = Tape(
            shared, 2 * (COMPARED_S + LONGEST_LAG_S) if record is None else SLACK_S, rate
        )
        self._recorder = None
        if record is not None:
            self._recorder = Recorder(shared, self._tape, record, rate, overwrite, record_dry)
        self._tell = on_runaway or partial(warnings.warn, category=RuntimeWarning)
        self._guard = RunawayGuard(shared, self._tape, rate, lambda: self.latency_s, self._ran_away)
        block_size = checked_count("block_size", block_size, 0, _MAX_BLOCK)
        if latency not in ("low", "high"):
            latency = checked("latency", latency, 0, _LONGEST_LATENCY_S, "s")
        self._options: dict[str, Any] = {"blocksize": block_size, "latency": latency}
        self._stream: Any = None
        self._cleanup, self._is_playing = ExitStack(), False
        self._frames_seen, self._stalled_s = 0, 0.0

    def start(self) -> None:
        """Compile what is needed, then open the device and play."""
        from fdfkernels.hosts.live.callback import callback

        if self._stream is not None:
            raise LiveError("a LiveStream plays once: make a new one")
        self._layers.begin(self.player)
        self._shared.level = not self.listens  # until the wiring has been seen
        addresses = callback().address, self._memory.ctypes.data
        with ExitStack() as stack:
            if self._recorder:
                stack.enter_context(self._recorder)
            rate = self.player.sample_rate
            self._stream = portaudio.open_stream(self._ends, rate, *addresses, **self._options)
            stack.callback(portaudio.close_stream, self._stream, self)
            portaudio.start_stream(self._stream)
            stack.callback(self._fade_out)
            if self.listens:
                stack.enter_context(WiringGuard(self._ends["input"][0], self._ran_away))
                self._shared.level = 1
                stack.enter_context(self._guard)
            self._cleanup = stack.pop_all()
        # This also keeps the stream alive, as it must be while the callback has its addresses.
        atexit.register(self.close)
        self._is_playing = True
        _playing.add(self)

    def close(self) -> None:
        """Fade out, close the device and finish the recording."""
        self._is_playing = False
        _playing.discard(self)
        try:
            self._cleanup.close()
        finally:
            atexit.unregister(self.close)

    def replace(self, player: Processor) -> None:
        """Crossfade to another player, of the same rate and channels."""
        old = self.player
        if (player.sample_rate, player.channels, player.has_input) != (
            old.sample_rate,
            old.channels,
            old.has_input,
        ):
            raise ValueError(f"{player!r} cannot take the place of {old!r}: they are not alike")
        if self._is_playing:
            self._layers.follow_with(player, old, None)
        self.player = player

    def spill_over(self, **settings: Any) -> None:
        """Change the player's settings, and let what it holds ring out with the old ones."""
        old = self.player.hand_over()
        steer(self.player, **settings)
        self._layers.follow_with(
            self.player, old, min(old.tail_frames, int(_LONGEST_SPILL_S * old.sample_rate))
        )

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

    def recent(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """The input, before its gain, and the output, for frames that have just been played."""
        tracks = self._tape.read(start, stop)
        return tracks[:, self._tape.outputs :], tracks[:, : self._tape.outputs]

    @property
    def finished(self) -> bool:
        if self._source is None or self._shared.loops:
            return False
        return self.frames >= self._shared.source_frames + self.player.tail_frames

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
    def limited_db(self) -> float:
        """How far over full scale the output would have gone, at its worst."""
        return 20 * math.log10(max(self._shared.limiter.worst, 1))

    @property
    def is_limiting(self) -> bool:
        return bool(self._shared.limiter.gain < 1)

    @property
    def device(self) -> Device:
        """The output device."""
        return self._ends["output"][0]

    @property
    def device_name(self) -> str:
        """That of the output with its host, after that of the input if it is another."""
        names = (f"{device.name} ({device.host})" for device, _ in self._ends.values())
        return " to ".join(dict.fromkeys(names))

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

    def _use_source(
        self, source: SourceLike, loop: bool, chosen: int | Sequence[int] | None, count: int | None
    ) -> list[int]:
        from fdfkernels.hosts.live.shared import STEP

        audio, outputs = load_source(source, self.player.sample_rate), self.player.channels
        if chosen is None and audio.shape[1] != outputs:
            audio = audio.mean(axis=1, keepdims=True)
        self._source = np.pad(audio, ((0, STEP), (0, 0))).astype(np.float32, order="C")
        self._shared.source, self._shared.loops = self._source.ctypes.data, loop
        self._shared.source_frames, self._shared.offered = audio.shape
        count = count if count == 1 else None
        return picked_channels(chosen, count, audio.shape[1], outputs, "the source")

    def _use_input(
        self, device: Device, chosen: int | Sequence[int] | None, count: int | None
    ) -> list[int]:
        picks = picked_channels(chosen, count, device.inputs, self.player.channels, device.name)
        # A sound server that is asked for one channel mixes two down to it.
        is_chosen = chosen is not None or count is not None
        self._shared.offered = max(max(picks) + 1, min(device.inputs, 1 + is_chosen))
        self._ends = {"input": (device, int(self._shared.offered))} | self._ends
        return picks

    def _ran_away(self, reason: str) -> None:
        """Mute, and empty the player, or the howl that it holds would return with the input."""
        self.inlet.mute = True
        self._layers.follow_with(self.player, self.player.hand_over(), None)
        time.sleep(2 * _FADE_S)
        self._tell(reason)

    def _fade_out(self) -> None:
        """Go on until the fade has left the device's buffers, unless the device is dead."""
        self._shared.closing = True
        end = self.frames + (_FADE_S + 2 * self.latency_s) * self.player.sample_rate
        while self.frames <= end and self._is_alive_after_a_poll():
            pass

    def _is_alive_after_a_poll(self) -> bool:
        # Polls are counted, not clock time, so that a suspended process is not taken for dead.
        time.sleep(_POLL_S)
        self._stalled_s = self._stalled_s + _POLL_S if self.frames == self._frames_seen else 0.0
        self._frames_seen = self.frames
        return self._stalled_s < _DEAD_S


def stream_of(player: object) -> LiveStream | None:
    """The one that is playing it, if any."""
    return next((stream for stream in [*_playing] if stream.player is player), None)


def _prepare(shared: Any, player: Processor) -> None:
    rate, limiter = player.sample_rate, shared.limiter
    shared.outputs, shared.fade_frames = player.channels, _FADE_S * rate
    shared.level = limiter.gain = 1
    shared.peak_decay = _METER_FALL_DB_S / 20 * math.log(10) / rate
    limiter.hold_frames = _LIMITER_HOLD_S * rate
    limiter.release = 10 ** (_LIMITER_RELEASE_DB_S / 20 / rate)
