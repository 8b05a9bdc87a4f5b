"""What a denoising call returns."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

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
    """How many frames' worth went into a typical pixel: more than 1 only in a stream or a still."""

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


Use = Literal["reference", "merged", "repeated", "blurred", "different", "not_found"]


@dataclass(frozen=True)
class FrameUse:
    """What became of one frame of a still."""

    index: int
    use: Use
    weight: float
    """Its mean weight over the region, or else the picture. The reference has 1."""
    transform: list[list[float]] | None
    """The 2×3 affine map from the reference's (x, y) to this frame's."""
    background: list[list[float]] | None = None
    """With a region, the map by which the rest of this frame was merged."""
    time: float | None = None
    """Seconds from the start of its clip."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Still(Result):
    """One picture from several frames. The inherited fields describe the last denoising."""

    reference: int
    frames: tuple[FrameUse, ...] = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """As for a frame, with what became of each of the frames."""
        return super().summary() | {
            "reference": self.reference,
            "frames": len(self.frames),
            "frames_used": [use.index for use in self.frames if use.weight],
            "alignment": [asdict(use) for use in self.frames],
        }


@dataclass(frozen=True, kw_only=True, eq=False)
class StillFile(Still, FileResult):
    """A still as a file."""
