"""How kernels are compiled and cached."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba import types
from numba.core.caching import FunctionCache, NullCache
from numba.core.ccallback import CFunc
from numba.extending import register_jitable

# Without numba's runtime a kernel cannot allocate: one that tries fails to compile. There is no
# fastmath, which would delete the checks for NaN and let results depend on the block size.
OPTIONS = {"_nrt": False, "error_model": "numpy"}

Function = TypeVar("Function", bound=Callable[..., Any])


def inline(function: Function) -> Function:
    """Mark a plain function as a part of kernels, to be compiled into each one that calls it."""
    return register_jitable(forceinline=True, no_cfunc_wrapper=True, **OPTIONS)(function)


def kernel(function: Callable[..., Any], signature: Any = None) -> Any:
    """Compile a function that Python calls, on first use or at once for `signature` alone."""
    compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True, **OPTIONS)
    compiled._cache = _cache_for(function)
    if signature is not None:
        compiled.compile(signature)
        compiled.disable_compile()
    return compiled


def entry_point(function: Callable[..., Any], signature: Any) -> Any:
    """A kernel that takes its arguments' types on trust, which saves a microsecond a call."""
    return kernel(function, signature).get_overload(signature)


def native(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that C calls, at its `address`."""
    compiled = CFunc(function, (signature.args, signature.return_type), {}, dict(OPTIONS))
    compiled._cache = _cache_for(function)
    compiled.compile()
    return compiled


def frames_of(dtype: Any, *, writable: bool = False) -> Any:
    """The type of any (frames, channels) array, so that one compilation serves every layout."""
    return types.Array(numba.from_dtype(dtype), 2, "A", readonly=not writable)


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load without importing all of numba's compiler, which would double the start-up."""
        context.refresh = lambda: None
        try:
            compiled = super().load_overload(signature, context)
        finally:
            del context.refresh
        if compiled is None:
            _announce()
        return compiled


@cache
def _announce() -> None:
    logging.getLogger(__package__).info(
        "Compiling, which takes some seconds on the first use only."
    )


def _cache_for(function: Callable[..., Any]) -> Any:
    if (folder := cache_folder()) is None:
        return NullCache()
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return _Cache(function)
    finally:
        numba.config.CACHE_DIR = previous


@cache
def cache_folder() -> Path | None:
    """A writable folder for this very code, or None if there is none.

    numba notices neither a change to a callee in another file nor a change of bounds checking,
    so the folder is named after both.
    """
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    for root in (numba.config.CACHE_DIR, os.environ.get("XDG_CACHE_HOME"), "~/.cache"):
        if not root:
            continue
        try:
            folder = Path(root).expanduser() / "fdfaudio" / digest.hexdigest()[:16]
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):  # read-only, or there is no home
            continue
        return folder
    return None
