"""Bytes that arrive over time, from a pipe or a camera, with a look ahead."""

import os
import re
import select
from collections.abc import Callable
from typing import Self

from ..errors import QuietframeError
from ..settings import Settings

_CHUNK = 2**20
_GLANCE_SECONDS = 0.1
_LONGEST_MARK = 16


class Inlet:
    """It waits for no more than it is asked for, and holds no more than the limit on bytes."""

    def __init__(self, pull: Callable[[], bytes], settings: Settings) -> None:
        """``pull`` waits for some bytes, and gives none at the end."""
        self._pull, self._limit = pull, settings.max_bytes
        self.held = bytearray()
        self.taken = 0

    def has(self, count: int) -> bool:
        """Wait until so many bytes are held, or the input ends."""
        while len(self.held) < count:
            if len(self.held) > self._limit:
                raise QuietframeError(
                    "too_many_bytes",
                    f"The image is larger than the limit of {self._limit:,} bytes "
                    "(QUIETFRAME_MAX_BYTES).",
                )
            if not (chunk := self._pull()):
                return False
            self.held += chunk
        return True

    def peek(self, count: int, start: int = 0) -> bytes:
        self.has(start + count)
        return bytes(self.held[start : start + count])

    def find(self, mark: re.Pattern[bytes], start: int) -> int | None:
        """Where a short pattern next begins, or ``None`` if the input ends first."""
        while not (found := mark.search(self.held, start)):
            start = max(start, len(self.held) - _LONGEST_MARK)
            if not self.has(len(self.held) + 1):
                return None
        return found.start()

    def read(self, most: int) -> bytes:
        """What is at hand, as from a raw file."""
        self.has(1)
        data = bytes(self.held[:most])
        del self.held[:most]
        self.taken += len(data)
        return data

    def rest(self) -> bytes:
        while self.has(len(self.held) + 1):
            pass
        return self.read(len(self.held))


class Pipe(Inlet):
    """An open file. Another thread can end a wait for it."""

    def __init__(self, descriptor: int, settings: Settings) -> None:
        super().__init__(self._wait, settings)
        self._descriptor = descriptor
        self._ended = False
        self._interruption: BaseException | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._interruption:
            raise self._interruption from None

    def stirs(self, seconds: float) -> bool:
        """Whether more bytes, or the end, come within this time."""
        return bool(select.select([self._descriptor], [], [], seconds)[0])

    def end(self) -> None:
        self._ended = True

    def read(self, most: int) -> bytes:
        try:
            return super().read(most)
        except Exception:
            raise
        except BaseException as interruption:
            # Ctrl-C cannot pass through FFmpeg, so it ends the input and is raised afterwards.
            self._interruption, self._ended = interruption, True
            return b""

    def _wait(self) -> bytes:
        while not self._ended:
            if self.stirs(_GLANCE_SECONDS):
                chunk = os.read(self._descriptor, _CHUNK)
                self._ended |= not chunk
                return chunk
        return b""
