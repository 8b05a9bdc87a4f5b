"""What a clip's frames add up to, without keeping them."""

from collections import Counter, defaultdict
from typing import Any

from ..results import Notice, Result
from ..search.trace import Choice, Trace

_AVERAGED = ("lambda", "strength", "fused_frames", "quality_before", "quality_after")
_MOST_SEARCHES = 10_000


class Tally:
    """Means over the frames, the first search in full, and a line for each search."""

    def __init__(self) -> None:
        self.frames = 0
        self._first: dict[str, Any] = {}
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._counts: Counter[str] = Counter()
        self._warnings: dict[str, Notice] = {}
        self._trace = Trace(best=Choice(lam=0, iteration=0))
        self._searches: list[dict[str, Any]] = []

    def add(self, result: Result, time: float | None) -> None:
        summary = result.summary()
        self.frames += 1
        self._first = self._first or summary
        for name in _AVERAGED:
            if summary[name] is not None:
                self._sums[name] += summary[name]
                self._counts[name] += 1
        self._counts.update(changed=int(result.changed), evaluations=result.evaluations)
        for warning in result.warnings:
            if warning.code == "nothing_to_judge":  # Black frames are ordinary in a video.
                continue
            message = f"First at frame {self.frames:,}: {warning.message}"
            self._warnings.setdefault(warning.code, Notice(warning.code, message))
        if not self._trace.runs:
            self._trace = result.trace
        if result.evaluations and len(self._searches) < _MOST_SEARCHES:
            found = {name: summary[name] for name in _AVERAGED if name != "fused_frames"}
            self._searches.append({"frame": self.frames, "time": time and round(time, 6), **found})

    def summary(self, warnings: list[Notice]) -> dict[str, Any]:
        notices = dict.fromkeys([*warnings, *self._warnings.values()])
        return {
            **self._first,
            **{name: round(total / self._counts[name], 6) for name, total in self._sums.items()},
            "evaluations": self._counts["evaluations"],
            "changed": self._counts["changed"] > 0,
            "frames": self.frames,
            "warnings": [{"code": notice.code, "message": notice.message} for notice in notices],
        }

    def trace(self) -> Trace:
        parameters = self._trace.parameters | {"searches": self._searches}
        return self._trace.model_copy(update={"parameters": parameters})
