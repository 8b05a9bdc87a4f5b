"""Stay connected to one camera, and decode what it sends."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from queue import SimpleQueue

from ..errors import QuietframeError
from .address import Address
from .retry import Retry, as_fault, stalled
from .settings import LiveSettings
from .shots import Shot
from .sources import Coded, Connection, Sound, http, rtsp
from .timeline import Timeline

log = logging.getLogger("quietframe.live")

# A decoder that is further behind skips to the next key frame.
_BEHIND_SECONDS = 0.6
# In stalls. Some cameras send a key frame only every ten seconds or so.
_UNDECODED_STALLS = 6
_MOST_SOUNDS = 256
_LIMITS = ("too_many_pixels", "too_many_bytes", "unsupported_format")


class Receiver:
    """``listen`` and ``decode`` each need a thread."""

    def __init__(
        self,
        name: str,
        address: Address,
        settings: LiveSettings,
        on_shot: Callable[[Shot], None],
        stop: threading.Event,
    ) -> None:
        self._name, self._address, self._settings = name, address, settings
        self._on_shot, self._stop = on_shot, stop
        self._coded: SimpleQueue[Coded | Sound | None] = SimpleQueue()
        self._refusal: QuietframeError | None = None
        self._decoded_at = self._began = 0.0
        self.sounds: deque[Sound] = deque(maxlen=_MOST_SOUNDS)
        self.connection: Connection | None = None
        self.fault: QuietframeError | None = None
        """Why the last connection ended, until another gives a frame."""
        self.heard = 0.0
        """When the latest frame arrived that was decoded, or skipped for want of time."""
        self.frames = self.skipped = self.damaged = self.reconnections = 0

    def listen(self) -> None:
        retry = Retry()
        while not self._stop.is_set():
            try:
                self._receive()
                fault = QuietframeError("unreachable", "The stream ended.")
            except Exception as error:
                fault = as_fault(error)
            self.connection = None
            if self._stop.is_set():
                break
            pause = retry.pause(fault, self._decoded_at - self._began)
            if not self.fault or fault.code != self.fault.code or fault.code == "wrong_password":
                told = "%s is away. %s Next try in %.1f s."
                log.warning(told, self._name, fault, pause, extra={"code": fault.code})
            self.fault = fault
            self._stop.wait(pause)
            self.reconnections += 1
        self._coded.put(None)

    def _receive(self) -> None:
        source = rtsp if self._address.is_rtsp else http
        patience = _UNDECODED_STALLS * self._settings.stall_seconds + self._settings.poll_seconds
        self._began, self._refusal = time.monotonic(), None
        with closing(source.read(self._address, self._settings)) as items:
            for item in items:
                if self._stop.is_set():
                    return
                if self._refusal:
                    raise self._refusal
                if item.arrived > max(self._decoded_at, self._began) + patience:
                    raise stalled(patience)
                if isinstance(item, Coded):
                    self.connection = item.connection
                    self.frames += 1
                self._coded.put(item)

    def decode(self) -> None:
        timeline, connection, skipping = Timeline(), None, False
        while item := self._coded.get():
            if isinstance(item, Sound):
                if (at := timeline.sound(item.time, item.arrived)) is not None:
                    self.sounds.append(replace(item, time=at))
                continue
            if item.connection is not connection:
                connection, skipping = item.connection, False
                timeline.restart()
            late = time.monotonic() - item.arrived > _BEHIND_SECONDS
            if skipping := late or (skipping and not item.key):
                self.skipped, self.heard = self.skipped + 1, item.arrived
            else:
                self._decode(item, timeline)

    def _decode(self, coded: Coded, timeline: Timeline) -> None:
        try:
            frames = coded.decode()
        except Exception as error:
            if isinstance(error, QuietframeError) and error.code in _LIMITS:
                self._refusal = error
            self.damaged += 1
            return
        for frame in frames:
            self.damaged += frame.is_corrupt
            if coded.connection is self.connection and (self.fault or not self._decoded_at):
                self.fault = None
                log.info("%s is live, at %d×%d.", self._name, frame.width, frame.height)
            self._decoded_at = self.heard = coded.arrived
            at = timeline.frame(frame.time, coded.arrived)
            self._on_shot(Shot(frame, coded.connection, at, timeline.rate, coded.arrived))
