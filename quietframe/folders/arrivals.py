"""When a file in an upload folder is worth trying, and when its failure is worth telling."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from ..video.kinds import EXTENSIONS
from .outcome import Outcome
from .walking import Source

# An upload in progress looks like any of these.
_UNFINISHED = ("truncated_image", "empty_body", "corrupt_image", "corrupt_video", "not_an_image")
# These are no fault of the file's, and may pass.
_PASSING = (
    *("disk_full", "cannot_write", "cannot_read", "io_error", "output_exists"),
    *("worker_died", "out_of_memory"),
)
# A name that never rests is tried after this many settling times.
_RESTLESS = 3
_FIRST_RETRY, _LAST_RETRY = 5.0, 3600.0


@dataclass(slots=True)
class _File:
    source: Source
    changed: float
    due: float
    deadline: float
    """When it is tried even if it is still changing."""
    busy: bool = False
    told: str | None = None
    retry: float = _FIRST_RETRY


class Arrivals:
    """Times are seconds on any steady clock. A file's own dates may be a camera's, and wrong."""

    def __init__(self, settle: float, stall: float) -> None:
        self.settle, self._stall = settle, stall
        self._files: dict[str, _File] = {}

    def see(self, sources: Iterable[Source], now: float) -> None:
        """Take in a whole listing. Files that are missing from it are forgotten."""
        before, self._files = self._files, {}
        for source in sources:
            file = before.get(source.key)
            if file is None or file.source.stamp != source.stamp:
                deadline = min(file.deadline if file else inf, now + _RESTLESS * self.settle)
                if source.path.suffix.lower() in EXTENSIONS:
                    deadline = inf  # A recording grows until it ends.
                busy = file is not None and file.busy
                file = _File(source, now, now + self.settle, deadline, busy)
            self._files[source.key] = file

    def ready(self, now: float) -> list[Source]:
        return [
            file.source
            for file in self._files.values()
            if not file.busy and min(file.due, file.deadline) <= now
        ]

    def begin(self, source: Source) -> None:
        file = self._files[source.key]
        file.busy, file.due, file.deadline = True, inf, inf

    def end(self, source: Source, outcome: Outcome, now: float) -> bool:
        """Note how a try went, and say whether to report it."""
        file = self._files.get(source.key)
        if file:
            file.busy = False
        if outcome.error is None:
            return True
        code = outcome.error.code
        if file is None or file.source.stamp != source.stamp:
            return False
        if outcome.status == "failed" and code in _UNFINISHED and now < file.changed + self._stall:
            file.due = file.changed + self._stall
            return False
        if code in _PASSING:
            file.due, file.retry = now + file.retry, min(2 * file.retry, _LAST_RETRY)
        news, file.told = file.told != code, code
        return news
