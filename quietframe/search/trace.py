"""The evidence for a choice: every scored iterate, and why each run stopped."""

import csv
import io
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Stop = Literal["converged", "pruned", "limit"]


class _Record(BaseModel):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)


class Run(_Record):
    """One λ's iterations. ``quality[0]`` belongs to iteration 1."""

    lam: float | None = Field(alias="lambda")
    quality: list[float] = []
    predicted: list[float | None] = []
    stop: Stop | None = None


class Choice(_Record):
    """The iterate that won. λ = 0 at iteration 0 is the untouched input."""

    lam: float | None = Field(alias="lambda")
    iteration: int


class Trace(_Record):
    """All that a search tried, in order."""

    best: Choice
    parameters: dict[str, Any] = {}
    model: str | None = None
    runs: list[Run] = []
    skipped: list[float] = []

    def to_csv(self) -> str:
        """One row for each scored iterate."""
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        table.writerow(["lambda", "iteration", "quality", "predicted", "stop", "best"])
        for run in self.runs:
            for step, scores in enumerate(zip(run.quality, run.predicted, strict=True), 1):
                stop = run.stop if step == len(run.quality) else None
                best = (run.lam, step) == (self.best.lam, self.best.iteration)
                table.writerow([run.lam, step, *scores, stop, str(best).lower()])
        return text.getvalue()
