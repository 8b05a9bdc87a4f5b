"""What a denoising call returns."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from .search.trace import Trace


@dataclass(frozen=True)
class Notice:
    """A warning: something the caller should know about a result that is still usable."""

    code: str
    message: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A cleaned frame and the evidence for it."""

    image: NDArray[Any] = field(repr=False)
    method: str
    lam: float | None
    shading: float
    """The exponent by which λ followed brightness: 0 when it was the same everywhere."""
    iterations: int
    evaluations: int
    data_range: float
    quality_before: float | None
    quality_after: float | None
    changed: bool
    """False when the frame was best left alone, and ``image`` equals the input."""
    seconds: float
    trace: Trace = field(repr=False)
    warnings: tuple[Notice, ...] = ()
    strength: float | None = None
    """The share of the CNN's noise estimate that was removed, when the method is the CNN."""
    reason: str | None = None
    """Why ``method="auto"`` chose as it did."""
    fused_frames: float = 1.0
    """How many frames' worth went into a typical pixel: more than 1 only in a stream."""

    def summary(self) -> dict[str, Any]:
        """Everything but the pixels and the trace, as a job's ``result`` shows it."""
        return {
            "method": self.method,
            "lambda": self.lam,
            "shading": self.shading,
            "strength": self.strength,
            "reason": self.reason,
            "fused_frames": self.fused_frames,
            "iterations": self.iterations,
            "evaluations": self.evaluations,
            "data_range": self.data_range,
            "quality_before": self.quality_before,
            "quality_after": self.quality_after,
            "changed": self.changed,
            "width": self.image.shape[1],
            "height": self.image.shape[0],
            "seconds": round(self.seconds, 4),
            "warnings": [{"code": w.code, "message": w.message} for w in self.warnings],
        }


@dataclass(frozen=True, kw_only=True, eq=False)
class FileResult(Result):
    """A cleaned file. The inherited fields describe its first page."""

    data: bytes = field(repr=False)
    format: str
    media_type: str
    pages: tuple[Result, ...] = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """As for a frame, with the format, and every page when there are several."""
        summary = super().summary() | {"format": self.format}
        if len(self.pages) > 1:
            summary["pages"] = [page.summary() for page in self.pages]
        return summary
