"""One camera's way through the relay: receive, decode, clean, deliver. The stages overlap."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from queue import SimpleQueue
from typing import Protocol

from ..errors import QuietframeError
from ..options import Options
from ..video.frames import Cleaner
from .address import Address
from .receiver import Receiver
from .retry import as_fault, stalled
from .settings import LiveSettings
from .shots import Backlog, Shot, playable
from .sources import Connection, Sound

log = logging.getLogger("quietframe.live")

_DELAYS_KEPT = 25
# Still areas can wait better than whole frames can. So thrift rises while frames queue, and falls
# slowly, since a fall makes all that was put off due at once.
_RISE, _FALL, MOST_THRIFT = 2, 0.95, 32


class Output(Protocol):
    def write(self, shot: Shot, sounds: Sequence[Sound]) -> None:
        """While this waits, the camera's frames are dropped before they are cleaned."""

    def close(self) -> None: ...


class Feed:
    def __init__(
        self,
        name: str,
        address: Address,
        options: Options,
        settings: LiveSettings,
        wake: Callable[[], None],
        stop: threading.Event,
    ) -> None:
        """``wake`` is called whenever the feed may have become ``ready``."""
        self.name, self._options, self._settings, self._wake = name, options, settings, wake
        self.receiver = Receiver(name, address, settings, self._queue, stop)
        self.outputs: list[Output] = []
        self._backlog = Backlog()
        self._cleaned: SimpleQueue[Shot | None] = SimpleQueue()
        self._cleaner: tuple[Connection, Cleaner] | None = None
        self._latest: Shot | None = None
        self._fault: QuietframeError | None = None
        self._told: set[str] = set()
        self._failed = self._stale = self._dropped_before = 0
        self._thrift = 1.0
        self._fresh_seconds = settings.stall_seconds + settings.poll_seconds * (not address.is_rtsp)
        self.uncleaned: Shot | None = None
        self.quality: dict[str, float] = {}
        self.delays: deque[float] = deque(maxlen=_DELAYS_KEPT)
        self.frames_out = self.hurried = 0

    @property
    def dropped(self) -> int:
        return self.receiver.skipped + self._backlog.dropped + self._failed + self._stale

    @property
    def current(self) -> Shot | None:
        """The latest cleaned frame, unless the camera has gone or fallen silent since."""
        shot = self._latest
        connected = shot and shot.connection is self.receiver.connection
        return shot if shot and connected and shot.age < self._fresh_seconds else None

    @property
    def absence(self) -> QuietframeError:
        """Why there is no ``current`` frame."""
        if fault := self.receiver.fault or self._fault:
            return fault
        began = self._latest and self._latest.connection is self.receiver.connection
        if (began or self._stale) and time.monotonic() - self.receiver.heard < self._fresh_seconds:
            return QuietframeError("dropping", "Its frames come, but cannot be cleaned in time.")
        if began:
            return stalled(self._fresh_seconds)
        return QuietframeError("connecting", "Its first frame has yet to come.")

    @property
    def ready(self) -> bool:
        """Whether a frame waits to be cleaned, and would not then wait behind another."""
        return bool(self._backlog) and self._cleaned.empty()

    def clean_next(self) -> None:
        """On one thread at a time."""
        shot = self._backlog.take()
        if not self._cleaner or self._cleaner[0] is not shot.connection:
            self._cleaner = shot.connection, Cleaner(self._options, self._settings)
        self._adapt()
        try:
            frame, order = playable(shot.frame)
            cleaned, result = self._cleaner[1].clean(frame, bool(order), self._thrift)
        except Exception as error:
            self._failed += 1
            self._report(error)
            return
        self.hurried += self._thrift > 1 and result.changed and result.method == "temporal"
        self.uncleaned, self._fault = replace(shot, frame=frame), None
        scores = {"before": result.quality_before, "after": result.quality_after}
        self.quality = self.quality | {k: v for k, v in scores.items() if v is not None}
        self._cleaned.put(replace(shot, frame=cleaned, order=order))

    def deliver(self) -> None:
        """It needs a thread, and ends after ``finish``."""
        while shot := self._cleaned.get():
            self._wake()
            if shot.age > self._fresh_seconds:
                self._stale += 1
                continue
            waiting = self.receiver.sounds
            sounds = [waiting.popleft() for _ in range(len(waiting))]
            self._latest = shot
            for output in self.outputs:
                try:
                    output.write(shot, sounds)
                except Exception as error:
                    self._report(error)
            self.delays.append(shot.age)
            self.frames_out += 1
        for output in self.outputs:
            output.close()

    def finish(self) -> None:
        self._cleaned.put(None)

    def _adapt(self) -> None:
        """In the worst overload nothing queues, since frames are dropped before they get there."""
        dropped = self.dropped
        if dropped > self._dropped_before:
            self._thrift, self._dropped_before = MOST_THRIFT, dropped
        else:
            change = _RISE if self._backlog else _FALL
            self._thrift = min(max(self._thrift * change, 1), MOST_THRIFT)

    def _queue(self, shot: Shot) -> None:
        self._backlog.put(shot)
        self._wake()

    def _report(self, error: Exception) -> None:
        self._fault = fault = as_fault(error)
        if fault.code not in self._told:
            self._told.add(fault.code)
            trace = None if fault is error else error
            log.error("%s: %s", self.name, fault, exc_info=trace, extra={"code": fault.code})
