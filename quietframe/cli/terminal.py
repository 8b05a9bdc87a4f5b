"""Talking to a person: safe text, a progress bar, and signals."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..processes.supervisor import stopping_signals
from ..text import printable


class Stopped(BaseException):
    """Ctrl-C or SIGTERM."""

    def __init__(self, number: int) -> None:
        self.exit_code = 128 + number


def stop_on_signals() -> None:
    """Make the first signal raise ``Stopped``. Later ones must not cut the clean-up short."""
    watched = stopping_signals()

    def stop(number: int, frame: object) -> None:
        for other in watched:
            signal.signal(other, signal.SIG_IGN)
        raise Stopped(number)

    for number in watched:
        signal.signal(number, stop)


def say(line: str) -> None:
    """Write to standard error, which leaves standard output to images and JSON."""
    if sys.stderr:
        print(printable(line), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(total: int | None) -> Iterator[Callable[..., None]]:
    """As ``Reporter.progress_bar``. Only a terminal shows the bar."""
    if total == 0 or not sys.stderr or not sys.stderr.isatty():
        yield lambda share=None: None
        return
    from rich import console, progress

    with progress.Progress(
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.MofNCompleteColumn() if total else progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=bool(sys.stdout and sys.stdout.isatty()),
    ) as bar:
        task = bar.add_task("", total=total or 1)
        yield lambda share=None: bar.advance(task) if total else bar.update(task, completed=share)
