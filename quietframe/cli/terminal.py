"""Talking to a person: safe text, a progress bar, and signals."""

import signal
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import QuietframeError

# Control characters, undecodable bytes and line separators; then overrides of text direction.
_UNSAFE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
_UNSAFE_DIRECTIONS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


class Stopped(BaseException):
    """Ctrl-C or SIGTERM."""

    def __init__(self, number: int) -> None:
        self.exit_code = 128 + number


def stop_on_signals() -> None:
    """Make the first signal raise ``Stopped``. Later ones must not cut the clean-up short."""
    watched = [
        number
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN  # nohup
    ]

    def stop(number: int, frame: object) -> None:
        for other in watched:
            signal.signal(other, signal.SIG_IGN)
        raise Stopped(number)

    for number in watched:
        signal.signal(number, stop)


def printable(text: object) -> str:
    """One line that cannot steer a terminal, whatever a file is called."""
    return "".join(map(_shown, str(text)))


def say(line: str) -> None:
    """Write to standard error, which leaves standard output to images and JSON."""
    if sys.stderr:
        print(printable(line), file=sys.stderr, flush=True)


def as_error(cause: Exception) -> QuietframeError:
    """Any failure as a code and a sentence."""
    if isinstance(cause, QuietframeError):
        return cause
    if isinstance(cause, MemoryError):
        return QuietframeError("out_of_memory", "There is not enough memory for this file.")
    if isinstance(cause, OSError):
        where = f"{cause.filename}: " if cause.filename else ""
        return QuietframeError("io_error", f"{where}{cause.strerror or cause}.")
    return QuietframeError("internal_error", f"{type(cause).__name__}: {cause}")


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each file. Only a terminal shows the bar."""
    with _bar(total) as update:
        yield lambda: update(advance=1)


@contextmanager
def share_bar() -> Iterator[Callable[[float], None]]:
    """As ``progress_bar`` for one long file: the function takes the share that is done."""
    with _bar(1, as_share=True) as update:
        yield lambda share: update(completed=share)


@contextmanager
def _bar(total: int, as_share: bool = False) -> Iterator[Callable[..., None]]:
    if not total or not sys.stderr or not sys.stderr.isatty():
        yield lambda **change: None
        return
    from rich import console, progress

    with progress.Progress(
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.TaskProgressColumn() if as_share else progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=bool(sys.stdout and sys.stdout.isatty()),
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda **change: bar.update(task, **change)


def _shown(character: str) -> str:
    if "\udc80" <= character <= "\udcff":
        return f"\\x{ord(character) - 0xDC00:02x}"
    if (
        unicodedata.category(character) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(character) in _UNSAFE_DIRECTIONS
    ):
        return character.encode("unicode_escape").decode()
    return character
