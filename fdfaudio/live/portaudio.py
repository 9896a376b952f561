"""PortAudio, through sounddevice: finding devices, and streams whose callback is native code."""

import atexit
import ctypes
import ctypes.util
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from fdfaudio.common.errors import FdfError
from fdfaudio.live.servers import server_rate

DeviceLike = int | str | None  # a number, part of a name, or None for the default

_CLOSE_TIMEOUT_S = 1.5
_INSTALL_HINT = (
    "`sudo apt install libportaudio2` on Debian or Ubuntu, `sudo dnf install portaudio` on Fedora"
    if sys.platform == "linux"
    else "`pip install --force-reinstall sounddevice`"
)
_THROUGH_PYTHON = (
    "with sounddevice {} the audio goes through Python, and may drop out while that is busy: "
    "upgrade fdfaudio, or install sounddevice 0.5"
)
_WASAPI = "Windows WASAPI"
# From the quickest. ASIO and WDM-KS come after these, since they shut other programs out.
_WINDOWS_INTERFACES = (_WASAPI, "MME", "Windows DirectSound")
_INVALID_SAMPLE_RATE = -9997
_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_ulong
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, _POINTER, _POINTER, _COUNT, _POINTER, _COUNT, _POINTER)
_LONGEST_NAME = 60
# PortAudio keeps this buffer's address.
_client_name = ctypes.create_string_buffer(b"fdfaudio", _LONGEST_NAME + 1)
_abandoned: list[object] = []


class LiveError(FdfError):
    """An audio or MIDI device is missing, refuses a setting, or has stopped."""


class Device(NamedTuple):
    """An audio device: its host API, its channel counts, and its default rate in Hz."""

    number: int
    name: str
    host: str
    inputs: int
    outputs: int
    sample_rate: float


Ends = dict[str, tuple[Device, int]]  # the device and the channels of "input" and "output"


def set_client_name(name: str) -> None:
    """Set this process's JACK client name. Call it before any device is used."""
    if not 0 < len(encoded := name.encode()) <= _LONGEST_NAME or ":" in name:
        raise ValueError(f"a name has 1 to {_LONGEST_NAME} bytes and no colon, unlike {name!r}")
    _client_name.value = encoded


def sounddevice() -> Any:
    """Import sounddevice on demand, since it needs PortAudio and scans the hardware."""
    if "sounddevice" not in sys.modules:  # importing it connects PortAudio to JACK
        with suppress(OSError, AttributeError):  # PortAudio is missing, or was built without JACK
            if path := ctypes.util.find_library("portaudio"):
                ctypes.CDLL(path).PaJack_SetClientName(_client_name)
    try:
        import sounddevice
    except OSError as error:
        raise LiveError(f"live audio needs PortAudio: install it with {_INSTALL_HINT}") from error
    except Exception as error:  # its PortAudioError, a class that went with the failed import
        raise LiveError(f"live audio cannot start: {error}") from error
    return sounddevice


def all_devices() -> list[Device]:
    return [_described(entry) for entry in sounddevice().query_devices()]


def find_device(wanted: DeviceLike, direction: str, host: str | None = None) -> Device:
    """Return the "input" or "output" device, if possible under the host API `host`.

    Windows lists each device under several host APIs, and defaults to the slowest. There, a name or
    None means the device under the fastest API that opens.
    """
    library = sounddevice()
    if sys.platform == "win32" and not isinstance(wanted, int):
        for interface in sorted(library.query_hostapis(), key=lambda each: _rank(each, host)):
            entries = _matching(interface, wanted, direction)
            if len(entries) == 1 and _opens(device := _described(entries[0]), direction):
                return device
    try:
        return _described(library.query_devices(wanted, direction))
    except (ValueError, OverflowError, library.PortAudioError) as error:
        if str(error).startswith("Multiple"):
            raise LiveError(str(error)) from error
        which = "" if wanted is None else f" {wanted!r}"
        message = f"there is no audio {direction} device{which}: `fdfaudio devices` lists them"
        raise LiveError(message) from error


def find_input(wanted: DeviceLike, output_as_named: DeviceLike, output: Device) -> Device:
    """Return the `wanted` input, else the one named like the output, else the default one."""
    try:
        return find_device(output_as_named if wanted is None else wanted, "input", output.host)
    except LiveError:
        if wanted is not None or output.inputs:
            raise
    return find_device(None, "input", output.host)


def _rank(interface: dict[str, Any], host: str | None) -> int:
    order = [host, *_WINDOWS_INTERFACES]
    return order.index(interface["name"]) if interface["name"] in order else len(order)


def _matching(interface: dict[str, Any], name: str | None, direction: str) -> list[dict[str, Any]]:
    entries = map(sounddevice().query_devices, interface["devices"])
    usable = [entry for entry in entries if entry[f"max_{direction}_channels"]]
    if name is None:
        return [e for e in usable if e["index"] == interface[f"default_{direction}_device"]]
    return [entry for entry in usable if name.lower() in entry["name"].lower()]


def _opens(device: Device, direction: str) -> bool:
    library = sounddevice()
    stream = library.RawInputStream if direction == "input" else library.RawOutputStream
    try:
        stream(device=device.number, channels=1, extra_settings=_extra_settings(device)).close()
    except library.PortAudioError:
        return False
    return True


def _extra_settings(device: Device) -> Any:
    """Unless it is told to convert, WASAPI takes only the rate and channels of Windows' mixer."""
    return sounddevice().WasapiSettings(auto_convert=True) if device.host == _WASAPI else None


def open_stream(ends: Ends, rate: float, callback: int, user_data: int, **options: Any) -> Any:
    """Open a float32 stream at `rate` Hz. `callback` and `user_data` are addresses."""
    library = sounddevice()
    for direction, (device, channels) in ends.items():
        if channels > (most := device.inputs if direction == "input" else device.outputs):
            raise LiveError(f"{device.name} has {most} {direction} channels, not {channels}")
    devices, counts = zip(*ends.values(), strict=True)
    numbers = [device.number for device in devices]
    extras = [*map(_extra_settings, devices)]
    is_duplex = "input" in ends
    options |= {
        "samplerate": rate,
        "device": numbers if is_duplex else numbers[0],
        "channels": counts if is_duplex else counts[0],
        "dtype": "float32",
        "extra_settings": extras if is_duplex else extras[0],
    }
    try:
        try:  # sounddevice documents this for native callbacks, though its names are private
            options["userdata"] = library._ffi.cast("void *", user_data)
            kind = "duplex" if is_duplex else "output"
            return library._StreamBase(kind, callback=callback, **options)
        except (AttributeError, TypeError):
            options.pop("userdata", None)
            relay = partial(_relay, _CALLBACK(callback), user_data)
            public_stream = library.Stream if is_duplex else library.OutputStream
            stream = public_stream(callback=relay, **options)
            warnings.warn(_THROUGH_PYTHON.format(library.__version__), RuntimeWarning, stacklevel=2)
            return stream
    except library.PortAudioError as error:
        names = " and ".join(dict.fromkeys(device.name for device in devices))
        if _INVALID_SAMPLE_RATE in error.args:
            advice = f"try {devices[0].sample_rate:.12g} Hz"
            raise LiveError(f"{names} cannot run at {rate:.12g} Hz: {advice}") from error
        raise LiveError(f"cannot open {names}: {error}") from error


def _relay(callback: Any, user_data: int, *arguments: Any) -> None:
    """Call the native callback from one of sounddevice's ordinary ones."""
    *blocks, frames, _, status = arguments
    addresses = [None, *(block.ctypes.data for block in blocks)]
    callback(*addresses[-2:], frames, None, bool(status), user_data)


@contextmanager
def started(stream: Any, memory: object) -> Iterator[None]:
    """Run a stream, then close it. If that hangs (its server died), keep it and `memory` alive."""
    try:
        stream.start()
        yield
    except sounddevice().PortAudioError as error:
        raise LiveError(f"the audio device does not start: {error}") from error
    finally:
        closing = threading.Thread(target=stream.close, daemon=True)
        closing.start()
        closing.join(_CLOSE_TIMEOUT_S)
        if closing.is_alive():
            _abandoned.append((stream, memory))
            with suppress(AttributeError):
                atexit.unregister(sounddevice()._exit_handler)  # which would hang too


def has_abandoned() -> bool:
    """Whether a stream could not be closed, and so may still be running."""
    return bool(_abandoned)


def _described(entry: dict[str, Any]) -> Device:
    host = sounddevice().query_hostapis(entry["hostapi"])["name"]
    name, inputs, outputs = entry["name"], entry["max_input_channels"], entry["max_output_channels"]
    rate = (host == "ALSA" and server_rate(name)) or entry["default_samplerate"]
    return Device(entry["index"], name, host, inputs, outputs, rate)
