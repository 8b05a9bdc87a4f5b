"""A camera's streams for HTTP viewers: coded once for all of them, and not at all for none."""

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from ...options import Options
from ...video.pictures import as_part
from ..shots import Shot
from ..sources import Sound
from .coding import TransportStream, cleaned_jpeg

_BEHIND_SECONDS = 1.0


class Viewer:
    """Made on the event loop. One that falls behind loses what it has yet to read."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._chunks: deque[tuple[float, bytes]] = deque()
        self._filled = asyncio.Event()
        self.is_new = self._needs_key = True

    def offer(self, chunk: bytes, key: bool) -> None:
        """From any thread. It never waits."""
        self.is_new &= not key
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._add, chunk, key)

    async def read(self) -> bytes:
        while not self._chunks:
            self._filled.clear()
            await self._filled.wait()
        return self._chunks.popleft()[1]

    def _add(self, chunk: bytes, key: bool) -> None:
        now = time.monotonic()
        if self._chunks and now - self._chunks[0][0] > _BEHIND_SECONDS:
            self._chunks.clear()
            self._needs_key = True
        self._needs_key &= not key
        if not self._needs_key:
            self._chunks.append((now, chunk))
            self._filled.set()


class Channel:
    """One kind of stream. ``viewers`` is replaced and never changed, so any thread can read it."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self.viewers: frozenset[Viewer] = frozenset()
        self.coded = 0

    def write(self, shot: Shot, sounds: Sequence[Sound]) -> None:
        if not (viewers := self.viewers):
            self.close()
        elif shot.rate:
            chunk, key = self._code(shot, sounds, any(viewer.is_new for viewer in viewers))
            self.coded += 1
            for viewer in viewers:
                viewer.offer(chunk, key)

    def close(self) -> None:
        """Free whatever the coding holds."""

    def _code(self, shot: Shot, sounds: Sequence[Sound], key: bool) -> tuple[bytes, bool]:
        raise NotImplementedError


class Multipart(Channel):
    def _code(self, shot: Shot, sounds: Sequence[Sound], key: bool) -> tuple[bytes, bool]:
        return as_part(cleaned_jpeg(shot.frame, self._options)), True


class Transport(Channel):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._stream: TransportStream | None = None

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            stream.close()

    def _code(self, shot: Shot, sounds: Sequence[Sound], key: bool) -> tuple[bytes, bool]:
        self._stream = self._stream or TransportStream(shot, self._options)
        try:
            return self._stream.code(shot, sounds, key)
        except Exception:
            self.close()
            raise
