"""Frames on their way through the relay, and the short queue in which they wait."""

import threading
import time
from collections import deque
from dataclasses import dataclass

import av

from ..video.fields import Order, flagged_order
from ..video.filters import filtered
from ..video.planes import codable
from .sources import Connection

# It evens out the network's jitter, and is most of the delay when cores run short.
_PATIENCE_SECONDS = 0.35
_MOST_WAITING = 32


@dataclass(frozen=True)
class Shot:
    frame: av.VideoFrame
    connection: Connection
    time: float
    """On the camera's ``Timeline``."""
    rate: float | None
    arrived: float
    order: Order | None = None

    @property
    def age(self) -> float:
        return time.monotonic() - self.arrived


def playable(frame: av.VideoFrame) -> tuple[av.VideoFrame, Order | None]:
    """In 8-bit 4:2:0, which every recorder takes. That costs an odd size its last line."""
    if frame.width % 2 or frame.height % 2:
        frame = filtered(frame, "crop", f"{frame.width & ~1}:{frame.height & ~1}:0:0")
    order = flagged_order(frame) if frame.height % 4 == 0 else None
    frame = codable(frame, 8)
    if not frame.format.name.endswith("420p"):
        levels = frame.color_range
        frame = frame.reformat(format="yuv420p", src_color_range=levels, dst_color_range=levels)
    return frame, order


class Backlog:
    """Frames are taken oldest first, but never old. So a slow taker gets an even sample."""

    def __init__(self) -> None:
        self._waiting: deque[Shot] = deque()
        self._lock = threading.Lock()
        self.dropped = 0

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, shot: Shot) -> None:
        with self._lock:
            self._waiting.append(shot)
            self._thin()

    def take(self) -> Shot:
        with self._lock:
            self._thin()
            return self._waiting.popleft()

    def _thin(self) -> None:
        waiting = self._waiting
        while len(waiting) > (1 if waiting[0].age > _PATIENCE_SECONDS else _MOST_WAITING):
            waiting.popleft()
            self.dropped += 1
