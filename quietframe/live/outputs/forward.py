"""The only output of a relay that serves nothing: a pipe, or a path on an RTSP server."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import av
from av.container import OutputContainer

from ...errors import QuietframeError
from ...options import Options
from ...video.outlet import PROMPT
from .. import rtsp
from ..address import Address
from ..retry import Retry
from ..shots import Shot
from ..sources import Sound
from .coding import Film, TransportStream

log = logging.getLogger("quietframe.live")


class Piped:
    """MPEG-TS. The relay stops when the reader has gone."""

    def __init__(
        self, send: Callable[[bytes], object], options: Options, stop: threading.Event
    ) -> None:
        self._send, self._options, self._stop = send, options, stop
        self._stream: TransportStream | None = None
        self.error: OSError | None = None

    def write(self, shot: Shot, sounds: Sequence[Sound]) -> None:
        if shot.rate:
            self._stream = self._stream or TransportStream(shot, self._options)
            try:
                self._send(self._stream.code(shot, sounds)[0])
            except OSError as error:
                self.error = error
                self._stop.set()

    def close(self) -> None:
        if self._stream:
            self._stream.close()


class Published:
    """It publishes over TCP, and again whenever the server has let go."""

    def __init__(self, address: Address, options: Options, seconds: float) -> None:
        self._address, self._options, self._seconds = address, options, seconds
        self._open: tuple[OutputContainer, Film] | None = None
        self._retry = Retry()
        self._due = 0.0
        self._since: float | None = None
        self._told: str | None = None

    def write(self, shot: Shot, sounds: Sequence[Sound]) -> None:
        if not shot.rate or time.monotonic() < self._due:
            return
        try:
            with rtsp.explained(self._seconds):
                self._open = self._open or self._connect(shot)
                self._open[1].write(shot, sounds)
        except QuietframeError as fault:
            self.close()
            pause = self._retry.pause(fault, time.monotonic() - self._since if self._since else 0)
            if fault.code != self._told or fault.code == "wrong_password":
                told = "The output cannot be published. %s Next try in %.1f s."
                log.warning(told, fault, pause, extra={"code": fault.code})
            self._due, self._since, self._told = time.monotonic() + pause, None, fault.code
        else:
            if not self._since:
                log.info("The output is being published.")
                self._since, self._told = time.monotonic(), None

    def close(self) -> None:
        opened, self._open = self._open, None
        if opened:
            with suppress(av.FFmpegError):
                opened[0].close()

    def _connect(self, first: Shot) -> tuple[OutputContainer, Film]:
        flags = PROMPT | rtsp.options("tcp", self._seconds)
        output = av.open(self._address.for_ffmpeg(), "w", "rtsp", container_options=flags)
        return output, Film(output, first, self._options)
