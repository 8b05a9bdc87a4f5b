"""Watches one job as it runs: passes on its progress, times its stages, and stops it."""

import faulthandler
import json
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from redis import RedisError

from quietframe.errors import QuietframeError
from quietframe.jobs.claims import Claims
from quietframe.jobs.records import JobRecord
from quietframe.progress import Progress

_REPORT_SECONDS = 0.1
_GRACE_SECONDS = 5.0
"""How long work may go on after it should have stopped, before the process is given up."""


@dataclass(frozen=True, kw_only=True)
class FrameDone(Progress):
    """A clip's step: how many frames are clean, and the share of the file that has been read."""

    frame: int
    share: float


class Watch:
    """The library's observer. It only takes notes; a thread of its own talks to Redis."""

    def __init__(self, claims: Claims, job: JobRecord) -> None:
        self._claims, self._job = claims, job
        self._steps: list[Progress] = []
        self._sent = 0
        self._taken = False
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._keep_reporting, daemon=True)
        self._began = self._marked = time.monotonic()
        self._last: Progress | None = None
        self.stages: defaultdict[str, float] = defaultdict(float)

    def __enter__(self) -> Self:
        _exit_after(self._job.timeout + _GRACE_SECONDS)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._mark("encode")
        self._over.set()
        self._thread.join()
        faulthandler.cancel_dump_traceback_later()

    def __call__(self, step: Progress) -> None:
        last, self._last = self._last, step
        if last is not None:
            # Decoding is announced before and after; encoding, before; iterates and tiles, after.
            if not self.stages:
                self._mark("decode")
            else:
                self._mark("solve" if step.stage == "encode" else step.stage)
        if step != last:
            self._steps.append(step)
        if self._taken:
            raise QuietframeError("job_cancelled", "The job was taken from this worker.")
        if self._marked - self._began > self._job.timeout:
            raise QuietframeError(
                "deadline_exceeded",
                f"The job ran past its limit of {self._job.timeout:g} s (QUIETFRAME_JOB_TIMEOUT).",
            )

    def report(self) -> bool:
        """Send the steps that Redis lacks. False when the job is no longer this worker's."""
        steps = self._steps[:]
        held = self._claims.report(self._job, self._sent, [_event(step) for step in steps])
        self._sent += len(steps)
        del self._steps[: len(steps)]
        return held

    def _mark(self, stage: str) -> None:
        before, self._marked = self._marked, time.monotonic()
        self.stages[stage] += self._marked - before

    def _keep_reporting(self) -> None:
        while not self._taken and not self._over.wait(_REPORT_SECONDS):
            with suppress(RedisError):
                self._taken = not self.report()
        if self._taken:
            _exit_after(_GRACE_SECONDS)


def _exit_after(seconds: float) -> None:
    # Native code cannot be interrupted, and may hold the GIL. This timer needs no GIL, logs where
    # the work is stuck, and leaves the supervisor to start a fresh process.
    faulthandler.dump_traceback_later(seconds, exit=True)


def _event(step: Progress) -> str:
    event: dict[str, object] = {"stage": step.stage, "page": step.page}
    if step.iteration is not None:
        event["lambda"] = step.lam
        event |= {"iteration": step.iteration, "quality": step.quality, "stop": step.stop}
    if step.strength is not None:
        event["strength"] = step.strength
    if isinstance(step, FrameDone):
        event |= {"frame": step.frame, "share": round(step.share, 4)}
    return json.dumps(event, separators=(",", ":"))
