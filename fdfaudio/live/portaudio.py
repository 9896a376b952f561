"""PortAudio, through sounddevice: finding devices, and streams whose callback is native code."""

import atexit
import sys
import threading
from typing import Any, NamedTuple

from fdfaudio.errors import FdfError

DeviceLike = int | str | None  # a number, part of a name, or None for the default

_PATIENCE_S = 1.5
_INSTALL_HINT = (
    "`sudo apt install libportaudio2` on Debian or Ubuntu, `sudo dnf install portaudio` on Fedora"
    if sys.platform == "linux"
    else "`pip install --force-reinstall sounddevice`"
)
_abandoned: list[object] = []


class LiveError(FdfError):
    """A device is missing, refuses a setting, or has stopped."""


class Device(NamedTuple):
    number: int
    name: str
    host: str
    inputs: int
    outputs: int
    sample_rate: float


def sounddevice() -> Any:
    """The module. It is imported late, because it needs PortAudio and scans the hardware."""
    try:
        import sounddevice
    except OSError as error:
        raise LiveError(f"live audio needs PortAudio: install it with {_INSTALL_HINT}") from error
    return sounddevice


def all_devices() -> list[Device]:
    return [_described(entry) for entry in sounddevice().query_devices()]


def find_device(wanted: DeviceLike, direction: str) -> Device:
    """The device to use for "input" or for "output"."""
    library = sounddevice()
    try:
        return _described(library.query_devices(wanted, direction))
    except (ValueError, OverflowError, library.PortAudioError) as error:
        if str(error).startswith("Multiple"):
            raise LiveError(str(error)) from error
        which = "" if wanted is None else f" {wanted!r}"
        message = f"there is no audio {direction} device{which}: `fdfaudio devices` lists them"
        raise LiveError(message) from error


def open_stream(
    ends: dict[str, tuple[Device, int]],
    sample_rate: float,
    callback: int,
    user_data: int,
    **options: Any,
) -> Any:
    """Open a float32 stream. `ends` has the device and the channels of each direction."""
    library = sounddevice()
    for direction, (device, channels) in ends.items():
        if channels > (most := device.inputs if direction == "input" else device.outputs):
            raise LiveError(f"{device.name} has {most} {direction} channels, not {channels}")
    devices, counts = zip(*ends.values(), strict=True)
    numbers = [device.number for device in devices]
    try:
        return library._StreamBase(  # which sounddevice documents for native callbacks
            "duplex" if "input" in ends else "output",
            samplerate=sample_rate,
            device=numbers if "input" in ends else numbers[0],
            channels=counts if "input" in ends else counts[0],
            dtype="float32",
            callback=callback,
            userdata=library._ffi.cast("void *", user_data),
            **options,
        )
    except library.PortAudioError as error:
        names = " and ".join(dict.fromkeys(device.name for device in devices))
        if library._lib.paInvalidSampleRate in error.args:
            raise LiveError(
                f"{names} cannot run at {sample_rate:.12g} Hz: try {devices[0].sample_rate:.12g} Hz"
            ) from error
        raise LiveError(f"cannot open {names}: {error}") from error


def start_stream(stream: Any) -> None:
    try:
        stream.start()
    except sounddevice().PortAudioError as error:
        raise LiveError(f"the audio device does not start: {error}") from error


def close_stream(stream: Any, memory: object) -> None:
    """Close a stream. One whose server has died would hang, and is left, with its `memory`."""
    closing = threading.Thread(target=stream.close, daemon=True)
    closing.start()
    closing.join(_PATIENCE_S)
    if closing.is_alive():
        _abandoned.append((stream, memory))
        atexit.unregister(sounddevice()._exit_handler)  # which would hang too


def _described(entry: dict[str, Any]) -> Device:
    return Device(
        entry["index"],
        entry["name"],
        sounddevice().query_hostapis(entry["hostapi"])["name"],
        entry["max_input_channels"],
        entry["max_output_channels"],
        entry["default_samplerate"],
    )
