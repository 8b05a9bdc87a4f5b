"""What became of each file, and whom a run tells."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol

from ..errors import QuietframeError

Status = Literal["done", "skipped", "ignored", "failed"]


@dataclass(frozen=True)
class Outcome:
    input: Path
    status: Status
    output: Path | None = None
    result: dict[str, Any] | None = None
    error: QuietframeError | None = None
    """Why it failed or was ignored."""


@dataclass(frozen=True)
class ScoredPage:
    """One page of one file. A file that could not be read has only its error."""

    input: Path
    page: int | None = None
    score: float | None = None
    width: int | None = None
    height: int | None = None
    heatmap: Path | None = None
    error: QuietframeError | None = None


class Reporter(Protocol):
    """Hears of a run as it goes."""

    def add(self, outcome: Outcome) -> None: ...
    def sum_up(self, total: int) -> None: ...
    def say(self, line: str) -> None: ...
    def progress_bar(self, total: int | None) -> AbstractContextManager[Callable[..., None]]:
        """Yield a function to call after each file or, with no total, with the share done."""
