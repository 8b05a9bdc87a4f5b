"""What one run of training starts from, and where it keeps its work."""

from dataclasses import dataclass
from pathlib import Path

from quietframe.runtime.models import bundled

from .scenes import Scenes


@dataclass(frozen=True)
class Run:
    """``shipped`` goes on from the weights in models/. ``steps`` replaces a recipe's own count."""

    scenes: Scenes
    seed: int
    checkpoints: Path
    shipped: bool
    steps: int | None

    def start(self, model: str) -> tuple[int, Path]:
        """The seed and the checkpoint for a model.

        Both follow the shipped weights' hash, so that each further run sees new frames.
        """
        if not self.shipped:
            return self.seed, self.checkpoints / f"{model}.pt"
        digest = bundled(model).name.partition("@")[2]
        return self.seed + int(digest[:6], 16), self.checkpoints / f"{model}-from-{digest}.pt"
