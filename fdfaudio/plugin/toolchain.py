"""The two compilers: the system's for the shims, and numba for the kernel."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from fdfaudio.common.atomic import replacing
from fdfaudio.errors import FdfError

SHIMS = Path(__file__).with_name("shims")
# A bundle may be copied to another machine, so it uses nothing newer than SSE4.2.
CPU = "x86-64-v2" if platform.machine() == "x86_64" else "generic"

_COMPILE = ("-c", "-std=c11", "-O2", "-fPIC", "-fvisibility=hidden", "-Wall", f"-I{SHIMS}")
# With "defs", a symbol that the C library lacks is an error now, not when a host loads the file.
_LINK = ("-shared", "-s", "-Wl,-z,defs,-z,now,-z,noexecstack", "-lm")
_PACKAGES = {
    "stdlib.h": ("the C library's headers", "libc6-dev", "glibc-devel", "glibc"),
    "lv2/core/lv2.h": ("the LV2 headers", "lv2-dev", "lv2-devel", "lv2"),
}


class Compiler:
    """The C compiler that CC names, or else the system's, at work in one folder."""

    def __init__(self, folder: Path) -> None:
        if sys.platform != "linux":
            raise FdfError("plugins can be built on Linux only")
        self.folder = folder
        self._program = _find_compiler()
        self._flags = shlex.split(os.environ.get("CFLAGS", ""))
        self.require("stdlib.h")

    def require(self, header: str) -> None:
        result = self._run("-E", "-x", "c", "-", source=f"#include <{header}>\n")
        if result.returncode and header in result.stderr:
            raise FdfError(f"<{header}> is missing: {_advice(*_PACKAGES[header])}")
        self._check(result)

    def compile(self, *sources: Path) -> list[Path]:
        self._check(self._run(*_COMPILE, *map(str, sources)))
        return [self.folder / f"{source.stem}.o" for source in sources]

    def link(self, *objects: Path) -> bytes:
        """A shared library."""
        library = self.folder / "library.so"
        self._check(self._run(*map(str, objects), *_LINK, "-o", str(library)))
        return library.read_bytes()

    def _run(self, *arguments: str, source: str = "") -> subprocess.CompletedProcess[str]:
        command = [*self._program, *arguments, *self._flags]
        return subprocess.run(
            command, input=source, cwd=self.folder, capture_output=True, errors="replace"
        )

    def _check(self, result: subprocess.CompletedProcess[str]) -> None:
        if result.returncode:
            said = result.stderr.strip() or f"exit status {result.returncode}"
            raise FdfError(f"the C compiler {self._program[0]} failed:\n{said}")


def kernel_object() -> bytes:
    """The effect's machine code. Every bundle shares it, and it is kept in the kernels' cache."""
    from fdfkernels.jit import cache_folder

    if (folder := cache_folder()) is None:
        return _export_kernel()
    exporter = hashlib.sha256(Path(__file__).with_name("export.py").read_bytes()).hexdigest()
    cached = folder / f"plugin-{platform.machine()}-{CPU}-{exporter[:16]}.o"
    with suppress(FileNotFoundError):
        return cached.read_bytes()
    code = _export_kernel()
    with suppress(OSError), replacing(cached) as draft:
        draft.write_bytes(code)
    return code


def _export_kernel() -> bytes:
    # numba settles on a CPU and on debugging aids once per process, so this takes a new one.
    environment = {name: v for name, v in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"NUMBA_CPU_NAME": CPU, "NUMBA_CPU_FEATURES": ""}
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    command = [sys.executable, "-P", "-m", "fdfaudio.plugin.export", CPU]
    result = subprocess.run(command, env=environment, capture_output=True)
    if result.returncode:
        said = result.stderr.decode(errors="replace").strip() or f"exit status {result.returncode}"
        raise FdfError(f"could not compile the kernel: {said}")
    return result.stdout


def _find_compiler() -> list[str]:
    named = shlex.split(os.environ.get("CC", ""))
    for program, *arguments in [named] if named else [["cc"], ["gcc"], ["clang"]]:
        if found := shutil.which(program):
            return [str(Path(found).absolute()), *arguments]
    problem = f"CC names {named[0]}, which is not there" if named else "no C compiler was found"
    raise FdfError(f"{problem}: {_advice('a compiler', 'build-essential', 'gcc', 'gcc')}")


def _advice(what: str, debian: str, fedora: str, arch: str) -> str:
    return (
        f"install {what} with `apt install {debian}`, `dnf install {fedora}` or `pacman -S {arch}`"
    )
