"""Worker processes that take a file each, so that one which dies costs only that file.

They compute, and write at most a draft. The command places the outputs, and so may kill them at
any moment.
"""

import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Generic, Self, TypeVar

from ..errors import QuietframeError
from ..runtime.threads import usable_cores
from ..settings import Settings

Label = TypeVar("Label")
Answer = TypeVar("Answer")


def share_cores(settings: Settings, processes: int | None, files: int) -> tuple[int, Settings]:
    """How many processes to run for so many files, and the settings of each."""
    cores = usable_cores()
    processes = max(1, min(processes or cores // (settings.threads or 1), files))
    threads = settings.threads or max(1, cores // processes)
    return processes, settings.model_copy(update={"threads": threads})


class Pool(Generic[Label, Answer]):
    """Processes start when they are first needed. Work must be picklable."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._processes: dict[Connection, subprocess.Popen[bytes]] = {}
        self._busy: dict[Connection, Label] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for line in list(self._processes):
            self._end(line)

    @property
    def has_room(self) -> bool:
        return len(self._busy) < self._size

    def submit(self, label: Label, work: Callable[[], Answer]) -> None:
        for line, process in list(self._processes.items()):
            if line not in self._busy and process.poll() is not None:
                self._end(line)
        idle = [line for line in self._processes if line not in self._busy]
        line = idle[0] if idle else self._start()
        self._busy[line] = label
        with suppress(OSError):  # `collect` reports a death.
            line.send(work)

    def collect(self, timeout: float | None) -> list[tuple[Label, Answer | QuietframeError]]:
        """Wait for some work to end, or for the timeout."""
        ready = wait(list(self._busy), timeout)
        return [
            (self._busy.pop(line), self._answer(line)) for line in list(self._busy) if line in ready
        ]

    def run(
        self, tasks: Iterable[tuple[Label, Callable[[], Answer]] | None]
    ) -> Iterator[tuple[Label, Answer | QuietframeError]]:
        """Yield each answer as it comes. ``None`` among the tasks waits for an answer."""
        waiting = iter(tasks)
        answers: list[tuple[Label, Answer | QuietframeError]] = []
        while True:
            while self.has_room and (task := next(waiting, None)):
                self.submit(*task)
            yield from answers
            if not self._busy and not answers:
                return
            # An answer may have freed a task that had to wait for it.
            answers = self.collect(0 if answers and self.has_room else None)

    def _start(self) -> Connection:
        ours, theirs = Pipe()
        with theirs:
            # -P keeps the user's folder off the import path; a group of its own keeps Ctrl-C away.
            self._processes[ours] = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.child", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=0,
            )
        return ours

    def _answer(self, line: Connection) -> Answer | QuietframeError:
        try:
            answer: Answer | QuietframeError = line.recv()
        except (EOFError, OSError):
            code = self._end(line)
            how = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            hint = " If memory ran out, lower --processes." if code == -signal.SIGKILL else ""
            return QuietframeError("worker_died", f"The process working on it died ({how}).{hint}")
        return answer

    def _end(self, line: Connection) -> int:
        process = self._processes[line]
        process.kill()
        line.close()
        del self._processes[line]
        return process.wait()
