"""The evidence for a choice: every scored iterate, and why each run stopped."""

import csv
import io
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from ..progress import Stop


class _Record(BaseModel):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)


class _Candidate(_Record):
    lam: float | None = Field(alias="lambda")
    strength: float | None = Field(
        None, exclude_if=lambda value: value is None, description="The CNN's, in place of a λ."
    )


class Run(_Candidate):
    """One λ's iterations. ``quality[0]`` belongs to iteration 1."""

    quality: list[float] = []
    predicted: list[float | None] = []
    stop: Stop | None = None


class Choice(_Candidate):
    """The iterate that won. λ = 0 at iteration 0 is the untouched input."""

    iteration: int
    smoothing: float | None = Field(
        None, exclude_if=lambda value: value is None, description="ROF's λ on the CNN's result."
    )


class Trace(_Record):
    """All that a search tried, in order."""

    best: Choice
    parameters: dict[str, Any] = {}
    model: str | None = None
    runs: list[Run] = []
    skipped: list[float] = []

    def won(self, run: Run) -> bool:
        """Whether a run holds the best iterate."""
        return (run.lam, run.strength) == (self.best.lam, self.best.strength)

    def to_csv(self) -> str:
        """One row for each scored iterate."""
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        table.writerow(["lambda", "iteration", "quality", "predicted", "stop", "best", "strength"])
        for run in self.runs:
            for step, scores in enumerate(zip(run.quality, run.predicted, strict=True), 1):
                stop = run.stop if step == len(run.quality) else None
                best = self.won(run) and step == self.best.iteration
                table.writerow([run.lam, step, *scores, stop, str(best).lower(), run.strength])
        return text.getvalue()
