"""Child processes that are restarted when they die, and never outlive their parent."""

import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..errors import QuietframeError

log = logging.getLogger("quietframe.supervisor")

_TETHER = Path(__file__).with_name("tether.py")
_TICK_SECONDS = 0.1
_MAX_BACKOFF_SECONDS = 5.0


class Child:
    """One supervised process. Use it from the main thread: Linux ties it to that thread."""

    def __init__(
        self, name: str, command: Sequence[str], orphan_signal: int = signal.SIGKILL, **popen: Any
    ) -> None:
        self._name = name
        tether = [sys.executable, "-I", "-S", str(_TETHER), str(os.getpid()), f"{orphan_signal:d}"]
        self._command = [*tether, *command]
        self._popen = popen
        self._backoff = 0.0
        self._restart_at: float | None = None
        self._spawn()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def tend(self) -> None:
        """Restart the process if it has died; ever more slowly if it keeps dying."""
        if self.alive:
            return
        status, now = self._process.returncode, time.monotonic()
        if status == os.EX_CONFIG:
            raise QuietframeError(
                "invalid_setting", f"The {self._name} cannot start, for the reason above."
            )
        if self._restart_at is None:
            lasted = now - self._spawned_at > 2 * _MAX_BACKOFF_SECONDS
            self._backoff = 0 if lasted else min(2 * self._backoff + 0.2, _MAX_BACKOFF_SECONDS)
            self._restart_at = now + self._backoff
            log.warning("The %s exited with status %d; restarting it.", self._name, status)
        if now >= self._restart_at:
            self._restart_at = None
            self._spawn()

    def terminate(self) -> None:
        self._process.terminate()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def _spawn(self) -> None:
        # In a session of its own, Ctrl-C reaches only the parent, which stops things in order.
        self._process = subprocess.Popen(
            self._command, stdin=subprocess.DEVNULL, start_new_session=True, **self._popen
        )
        self._spawned_at = time.monotonic()


def stopping_signals() -> list[signal.Signals]:
    """Those that ask a command to stop. nohup asks that a hang-up be ignored."""
    heeded = signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *[signal.SIGHUP] * heeded]


class StopSignals:
    """Counts requests to stop. The first asks for a drain, and the second for an end to it."""

    def __init__(self) -> None:
        self._times: list[float] = []
        for number in stopping_signals():
            signal.signal(number, lambda *_: self._times.append(time.monotonic()))

    def requested(self) -> bool:
        return bool(self._times)

    def insisted(self) -> bool:
        # A wrapper such as make passes on a signal that the terminal has already delivered.
        return bool(self._times) and self._times[-1] - self._times[0] > 0.2


def supervise(children: Sequence[Child], until: Callable[[], bool]) -> None:
    """Keep the children running."""
    while not until():
        for child in children:
            child.tend()
        time.sleep(_TICK_SECONDS)


def stop(
    children: Sequence[Child], seconds: float, hurry: Callable[[], bool] = lambda: False
) -> None:
    """Ask the children to stop, and kill those that are left after ``seconds``."""
    for child in children:
        child.terminate()
    deadline = time.monotonic() + seconds
    while any(child.alive for child in children) and time.monotonic() < deadline and not hurry():
        time.sleep(_TICK_SECONDS / 5)
    for child in children:
        child.kill()
