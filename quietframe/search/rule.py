"""When to stop iterating one λ (Li et al. 2018, §3.4.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..progress import Stop


@dataclass(frozen=True)
class StopRule:
    """The paper's Tq, l, T and l_pre, and a cap. Without ``prune``, every run converges."""

    tolerance: float
    window: int
    patience: int
    horizon: int
    max_iterations: int
    prune: bool = True

    def predict(self, quality: Sequence[float]) -> float | None:
        """Where the quality will be ``horizon`` iterations on, at its present slope."""
        if len(quality) < 2:
            return None
        return round(quality[-1] + (quality[-1] - quality[-2]) * self.horizon, 6)

    def verdict(self, quality: Sequence[float], best: float) -> Stop | None:
        """Why a run with these scores stops now, or ``None`` if it goes on."""
        if self._converged(quality):
            return "converged"
        if self.prune and self._hopeless(quality, best):
            return "pruned"
        return "limit" if len(quality) >= self.max_iterations else None

    def _converged(self, quality: Sequence[float]) -> bool:
        recent = pairwise(quality[-self.window - 1 :])
        return len(quality) > self.window and all(abs(b - a) < self.tolerance for a, b in recent)

    def _hopeless(self, quality: Sequence[float], best: float) -> bool:
        predicted = self.predict(quality)
        behind = len(quality) >= self.patience and max(quality[-self.patience :]) < best
        return behind and predicted is not None and predicted < best
