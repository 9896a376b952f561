"""The interface to a sound server's connection graph, and helpers to implement it."""

import os
import subprocess
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import TypeVar

# A program with more inputs is a mixer, whose sends and returns are no loop. If it does return
# the output, the runaway guard detects that.
MOST_INPUTS_OF_AN_EFFECT = 2

Node = TypeVar("Node")


class Wiring:
    def has_loop(self) -> bool:
        """Whether what this process plays can reach what it records, as things are wired now."""
        raise NotImplementedError

    def has_microphone(self) -> bool:
        return True


class ToolMonitor:
    """Runs a command that prints changes, until `stack` closes. It may be missing."""

    def __init__(self, stack: ExitStack, *command: str) -> None:
        self._process = None
        with suppress(OSError):
            if os.name == "posix":
                quiet = subprocess.DEVNULL
                self._process = stack.enter_context(
                    subprocess.Popen(command, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet)
                )
                stack.callback(self._process.kill)
                os.set_blocking(self._process.stdout.fileno(), False)  # type: ignore[union-attr]

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def read(self) -> bytes:
        """Return the output since the last call, without blocking."""
        return (self._process and self._process.stdout and self._process.stdout.read()) or b""


def leads_back(ours: set[Node], successors: Callable[[Node], Iterable[Node]]) -> bool:
    """Whether any path from our nodes returns to one. `successors` gives a node's targets."""
    reached, waiting = set[Node](), [*ours]
    while waiting:
        new = set(successors(waiting.pop())) - reached
        reached |= new
        waiting += new
    return bool(reached & ours)
