"""Share the cores among cameras by time, so that a large frame cannot crowd out a small one."""

import threading
import time
from collections.abc import Sequence
from typing import Protocol

# What a camera that needs little can save up, and spend at once.
_CREDIT_SECONDS = 0.5
# A camera keeps its turn until it has had this much more time than another that waits. Were it to
# pay for each slow frame at once, it would lose frames while the cores had time for all.
_LEEWAY_SECONDS = 0.3


class Work(Protocol):
    @property
    def ready(self) -> bool: ...

    def clean_next(self) -> None: ...


class Pacer:
    def __init__(self, feeds: Sequence[Work], stop: threading.Event) -> None:
        self._stop = stop
        self._changed = threading.Condition()
        self._line = list(feeds)
        """Those that are not being cleaned, in the order of their turns."""
        self._used = dict.fromkeys(feeds, 0.0)
        self._front = 0.0

    def wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def work(self) -> None:
        """Each thread that runs this cleans a frame of whichever camera's turn it is."""
        while feed := self._choose():
            began = time.monotonic()
            feed.clean_next()
            with self._changed:
                self._used[feed] += time.monotonic() - began
                self._line.append(feed)

    def _choose(self) -> Work | None:
        with self._changed:
            while not self._stop.is_set():
                if ready := [feed for feed in self._line if feed.ready]:
                    most = min(self._used[feed] for feed in ready) + _LEEWAY_SECONDS
                    feed = next(feed for feed in ready if self._used[feed] <= most)
                    used = max(self._used[feed], self._front - _CREDIT_SECONDS)
                    self._used[feed], self._front = used, max(self._front, used)
                    self._line.remove(feed)
                    return feed
                # With time to spare, no camera owes any.
                self._used = dict.fromkeys(self._used, self._front)
                self._changed.wait()
        return None
