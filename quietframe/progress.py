"""How a caller watches long work, and stops it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Stop = Literal["converged", "pruned", "limit"]
"""Why the search stopped iterating one λ."""


@dataclass(frozen=True)
class Progress:
    """One step of the work. In the search stage, each scored iterate is one step."""

    stage: Literal["decode", "search", "solve", "encode"]
    lam: float | None = None
    iteration: int | None = None
    quality: float | None = None
    stop: Stop | None = None
    page: int = 0
    strength: float | None = None


Observer = Callable[[Progress], None]
"""Called on the caller's thread between iterations and tiles. It stops the work by raising."""


def unobserved(progress: Progress) -> None:
    """The observer for work that nobody watches."""
