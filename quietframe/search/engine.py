"""Running candidates, and keeping the best iterate among them."""

from collections.abc import Callable, Iterator

from ..arrays import Floats
from ..progress import Observer, Progress
from .rule import StopRule
from .trace import Choice, Run

# Earlier iterates are never truly better than a settled one, and they are where a scorer errs.
FIRST_ELIGIBLE = 5


class Search:
    """The runs so far and their best iterate. The untouched input is the first candidate."""

    def __init__(
        self,
        start: Callable[[float], Iterator[Floats]],
        score: Callable[[Floats], float],
        untouched: float,
        rule: StopRule,
        observer: Observer,
    ) -> None:
        self._start, self._score, self._rule, self._observer = start, score, rule, observer
        self.runs: list[Run] = []
        self.best = Choice(lam=0, iteration=0)
        self.quality = untouched

    def run(self, lam: float) -> float:
        """Iterate one λ until it converges or can no longer beat the best. Return its peak."""
        iterates, run = self._start(lam), Run(lam=lam)
        self.runs.append(run)
        while run.stop is None:
            run.quality.append(self._score(next(iterates)))
            run.predicted.append(self._rule.predict(run.quality))
            run.stop = self._rule.verdict(run.quality, self.quality)
            self._offer(run)
            self._observer(Progress("search", lam, len(run.quality), run.quality[-1], run.stop))
        return max(run.quality[FIRST_ELIGIBLE - 1 :], default=run.quality[-1])

    def _offer(self, run: Run) -> None:
        # Where the options end a run sooner, its last iterate stands for it.
        eligible = len(run.quality) >= FIRST_ELIGIBLE or run.stop is not None
        if eligible and run.quality[-1] > self.quality:
            self.best = Choice(lam=run.lam, iteration=len(run.quality))
            self.quality = run.quality[-1]
