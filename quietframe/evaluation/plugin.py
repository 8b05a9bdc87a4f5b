"""A user's ``module:function``, in a process of its own so that no crash ends the run."""

import inspect
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable
from functools import reduce
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Pixels
from ..errors import QuietframeError


class Plugin:
    """Loads the function at once, and again after it has killed its process."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._start()

    def call(self, pixels: Pixels, sigma: float, noise: str) -> tuple[Pixels, float]:
        """The function's image in the type of ``pixels``, and the seconds that it took."""
        if not self._process.is_alive():
            self._start()
        image, seconds = self._ask((pixels, {"sigma": sigma, "noise": noise}))
        return image, seconds

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(self._name, theirs))
        self._process.start()
        theirs.close()
        try:
            self._ask(None)
        except BaseException:
            self.close()
            raise

    def _ask(self, request: object) -> Any:
        try:
            self._pipe.send(request)
            reply = self._pipe.recv()
        except (EOFError, OSError):
            self._process.join(5)
            code = self._process.exitcode or 0
            self.close()
            how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            reply = QuietframeError("method_failed", f"{self._name} ended its process: {how}.")
        if isinstance(reply, QuietframeError):
            raise reply
        return reply


def conformed(output: object, pixels: Pixels) -> Pixels:
    """A function's output in the input's type. It may be in the input's units, or float on 0–1."""
    if not isinstance(output, np.ndarray) or output.dtype.kind not in "uif":
        kind = output.dtype if isinstance(output, np.ndarray) else type(output).__name__
        raise _bad_output(f"{kind}, not an array of numbers")
    if output.shape not in (pixels.shape, (*pixels.shape, 1)):
        raise _bad_output(f"the shape {output.shape} for an image of shape {pixels.shape}")
    if not np.isfinite(output).all():
        raise _bad_output("NaN or infinite values")
    values = np.asarray(output, np.float64).reshape(pixels.shape)
    if pixels.dtype.kind == "f":
        white, step = float(np.abs(pixels).max()), 0.0
    else:
        white, step = np.iinfo(pixels.dtype).max, 1.0
    given, returned = float(np.abs(pixels, dtype=np.float64).mean()), float(np.abs(values).mean())
    may_be_unit = step and output.dtype.kind == "f" and values.max() <= 2
    if may_be_unit and abs(returned * white - given) < abs(returned - given):
        values, returned = values * white, returned * white
    # Removing impulses from a dark frame can take most of its brightness, hence the slack.
    if returned > 8 * given + 8 * step or given > 8 * returned + 16 * step:
        raise _bad_output(f"another scale: a mean of {returned:.4g} for an input of {given:.4g}")
    if step:
        values = np.rint(values).clip(np.iinfo(pixels.dtype).min, white)
    return values.astype(pixels.dtype)


def _bad_output(what: str) -> QuietframeError:
    return QuietframeError("bad_output", f"The function returned {what}.")


def _serve(name: str, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides when to stop.
    os.dup2(2, 1)  # What the function prints must not land in the lab's own output.
    pipe.recv()
    try:
        function = _load(name)
    except BaseException as error:
        detail = f"{name} cannot be loaded: {type(error).__name__}: {error}"
        pipe.send(QuietframeError("invalid_option", detail))
        return
    try:
        wanted = set(inspect.signature(function).parameters)
    except ValueError:  # Compiled functions may have no signature.
        wanted = set()
    reply: object = None
    while True:
        try:
            pipe.send(reply)
            pixels, known = pipe.recv()
        except (EOFError, OSError):
            return
        reply = _call(function, pixels, {key: known[key] for key in known.keys() & wanted})


def _load(name: str) -> Callable[..., object]:
    module, _, path = name.rpartition(":")
    folder = Path.cwd()
    if module.endswith(".py"):
        folder, module = (folder / module).parent, Path(module).stem
    sys.path.insert(0, str(folder))
    function: object = reduce(getattr, path.split("."), import_module(module))
    if not callable(function):
        raise TypeError("it is not a function")
    return function


def _call(function: Callable[..., object], pixels: Pixels, known: dict[str, Any]) -> object:
    copy, began = pixels.copy(), time.perf_counter()
    try:
        output = function(copy, **known)
    except BaseException as error:
        return QuietframeError("method_failed", f"{type(error).__name__}: {error}"[:500])
    finally:
        seconds = time.perf_counter() - began
        sys.stdout.flush()
    try:
        return conformed(output, pixels), seconds
    except QuietframeError as error:
        return error
