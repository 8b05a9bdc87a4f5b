"""Numba kernels that release the GIL and keep their machine code between runs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Without `reassoc` and `arcp`, a loop's vector body and scalar tail round alike.
_OPTIONS = {
    "nogil": True,
    "forceinline": True,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz", "nnan", "ninf"},
}


def kernel(function: Function) -> Function:
    """Compile on first use. The kernel may assume that its numbers are finite."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        # Neither the install nor the user's cache folder is writable: compile in each process.
        return cast(Function, numba.njit(**_OPTIONS)(function))
