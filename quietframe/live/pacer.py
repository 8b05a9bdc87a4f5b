"""Share the cores among cameras by time, so that a large frame cannot crowd out a small one."""

import threading
import time
from collections.abc import Sequence
from typing import Protocol

# What a camera that needs little can save up, and spend at once.
_CREDIT_SECONDS = 0.5


class Work(Protocol):
    @property
    def ready(self) -> bool: ...

    def clean_next(self) -> None: ...


class Pacer:
    def __init__(self, stop: threading.Event) -> None:
        self._stop = stop
        self._changed = threading.Condition()
        self._used: dict[Work, float] = {}
        self._busy: set[Work] = set()
        self._front = 0.0

    def wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def work(self, feeds: Sequence[Work]) -> None:
        """Each thread that runs this cleans a frame of whichever camera has had least time."""
        while feed := self._choose(feeds):
            began = time.monotonic()
            feed.clean_next()
            with self._changed:
                self._used[feed] += time.monotonic() - began
                self._busy.remove(feed)

    def _choose(self, feeds: Sequence[Work]) -> Work | None:
        with self._changed:
            while not self._stop.is_set():
                if ready := [feed for feed in feeds if feed.ready and feed not in self._busy]:
                    feed = min(ready, key=lambda feed: self._used.get(feed, 0))
                    used = max(self._used.get(feed, 0), self._front - _CREDIT_SECONDS)
                    self._used[feed], self._front = used, max(self._front, used)
                    self._busy.add(feed)
                    return feed
                self._changed.wait()
        return None
