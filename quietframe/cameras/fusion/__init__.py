"""The ways to join a frame with those before it. Each is a module, and a line in ``WAYS``."""

from collections.abc import Callable
from typing import Protocol

from ...denoisers.fusion import Average
from ...methods.task import Outcome, Task
from ...options import Method
from ..memory import Memory
from . import averaging


class Fused(Protocol):
    """A frame that is aligned and joined with its camera's past, and has yet to be solved."""

    average: Average
    """The next frame's past."""
    continues: bool
    """Whether the past was of use: not for a first frame, nor after a cut."""

    def solve(self, task: Task, chosen: Outcome, memory: Memory) -> tuple[Outcome, Memory]:
        """The outcome with its image, and the memory with what this frame has taught."""


Way = Callable[[Task, Average | None], Fused]
"""It is given the frame and the past, which it must not change."""

WAYS: dict[Method, Way] = dict.fromkeys(("rof", "chambolle", "cnn", "auto"), averaging.fuse)
