"""Reloading a user's class whenever its source file is saved."""

from contextlib import suppress

from fdfaudio.core.controllable import steer
from fdfaudio.core.processor import Processor
from fdfaudio.core.source_file import SourceFile, blame
from fdfaudio.live.controller import Controller
from fdfaudio.live.stream import LiveStream
from fdfaudio.live.worker import Worker


class Watcher(Worker):
    """Swaps each new version into the stream. A faulty one is only reported in `status`."""

    interval_s = 0.1

    def __init__(self, source: SourceFile, stream: LiveStream, controller: Controller) -> None:
        super().__init__()
        self._source, self._stream, self._controller = source, stream, controller
        self._played = self._seen = self._texts()

    def poll(self) -> None:
        # An editor may save in steps, so a text must be seen twice.
        seen, self._seen = self._seen, self._texts()
        if self._seen != seen or seen == self._played or not seen:
            return
        self._controller.status = f"{self._source.path} has changed: compiling"
        try:
            self._stream.replace(player := self._rebuilt(self._stream.player))
        except Exception as error:  # the class's own code may raise anything
            self._controller.status = f"{blame(error) or error}\nThe last good version plays on."
        else:
            self._controller.player = player
            self._controller.status = f"{self._source.path} plays as it was saved"
        self._played = seen

    def _texts(self) -> list[bytes]:
        with suppress(OSError):
            return [file.read_bytes() for file in self._source.files]
        return []

    def _rebuilt(self, old: Processor) -> Processor:
        """Build the new class with `old`'s settings. Those left at default take the new one."""
        kind = self._source.load()
        new = kind(old.sample_rate, old.channels, filter=old.filter)
        new.kernel_handle()  # first, since the knobs may move while it compiles
        for name, value in old.settings.items():
            if name in new.parameters and value != old.parameters[name].default:
                with suppress(ValueError, TypeError):  # it is out of the new range
                    steer(new, **{name: value})
        return new
