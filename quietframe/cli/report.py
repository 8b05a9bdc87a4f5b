"""What became of each file: a line for people or for programs, and the sum."""

import json
import sys
import time
from collections import Counter
from typing import Any

from ..folders.outcome import Outcome, Status
from .terminal import progress_bar, say

_WORDS: dict[Status, str] = {
    "done": "done",
    "skipped": "already done",
    "ignored": "ignored",
    "failed": "failed",
}


class Report:
    """Prints outcomes as they come. Only with ``every_file`` does plain success get a line."""

    say, progress_bar = staticmethod(say), staticmethod(progress_bar)

    def __init__(
        self, as_json: bool = False, every_file: bool = False, stdout_taken: bool = False
    ) -> None:
        self._as_json, self._every_file, self._stdout_taken = as_json, every_file, stdout_taken
        self._began = time.monotonic()
        self.counts: Counter[Status] = Counter()

    def add(self, outcome: Outcome) -> None:
        self.counts[outcome.status] += 1
        result, error = outcome.result or {}, outcome.error
        if self._as_json:
            line = {
                "input": str(outcome.input),
                "output": outcome.output and str(outcome.output),
                "status": outcome.status,
                "result": outcome.result,
                "error": error and {"code": error.code, "detail": error.detail},
            }
            print(json.dumps(line), file=sys.stderr if self._stdout_taken else None, flush=True)
        if error:
            say(f"{outcome.input}: {outcome.status}: {error.detail} [{error.code}]")
        elif not self._as_json:
            if self._every_file:
                what = _choice(result) if outcome.status == "done" else _WORDS[outcome.status]
                say(f"{outcome.input} -> {outcome.output}: {what}")
            for warning in result.get("warnings", ()):
                say(f"{outcome.input}: warning: {warning['message']} [{warning['code']}]")

    def sum_up(self, total: int = 0) -> None:
        parts = [f"{self.counts[key]:,} {word}" for key, word in _WORDS.items() if self.counts[key]]
        if (left := total - self.counts.total()) > 0:
            parts.append(f"{left:,} not reached")
        say(f"{', '.join(parts) or 'No files'} in {time.monotonic() - self._began:.1f} s.")


def _choice(result: dict[str, Any]) -> str:
    frames = f"{result['frames']:,} frames, " if "frames" in result else ""
    if not result["changed"]:
        return f"{frames}nothing to remove" if frames else "left as it was"
    words = result["method"] if result["lambda"] is None else f"lambda {result['lambda']:.3g}"
    before, after = result["quality_before"], result["quality_after"]
    if before is not None and after is not None:
        words += f", quality {before:.3f} to {after:.3f}"
    return f"{frames}{words}"
