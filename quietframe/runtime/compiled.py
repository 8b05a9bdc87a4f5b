"""Numba kernels that release the GIL and keep their machine code between runs."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])

# Without `reassoc` and `arcp`, a loop's vector body and scalar tail round alike.
_OPTIONS = {
    "nogil": True,
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz", "nnan", "ninf"},
}


class _CheckedFiles:
    """A kernel's cache files, where whatever is damaged counts as missing.

    Numba neither syncs nor checks them, so a power cut can leave one empty, or with a hole in its
    machine code.
    """

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def load(self, key: object) -> Any:
        with suppress(Exception):  # Unpickling damaged bytes can raise anything.
            owner, checksum, code = self._files.load(key)
            if owner == key and zlib.crc32(code) == checksum:
                return pickle.loads(code)
        return None

    def save(self, key: object, compiled: object) -> None:
        code = dumps(compiled)
        entry = key, zlib.crc32(code), code
        # A full disk costs only the next start's time.
        with suppress(OSError):
            try:
                self._files.save(key, entry)
            except Exception:
                self.flush()
                self._files.save(key, entry)


def _load(cache: Any, signature: object, context: object) -> Any:
    """As Numba's own, which first imports all that it can compile: a third of a short run."""
    rtsys.initialize(context)
    return cache._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile on first use. The kernel may assume that its numbers are finite."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        # Neither the install nor the user's cache folder is writable: compile in each process.
        return cast(Function, numba.njit(**_OPTIONS)(function))
    with suppress(AttributeError):  # NUMBA_DISABLE_JIT leaves the plain function.
        cache = compiled._cache
        cache._cache_file = _CheckedFiles(cache._cache_file)
        if hasattr(cache, "_load_overload"):
            cache.load_overload = partial(_load, cache)
    return cast(Function, compiled)
