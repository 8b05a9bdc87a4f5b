"""The service's answers as the client returns them. Fields that a newer service adds are kept."""

import io
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict

from ..results import FileResult, FrameUse, Notice, Result, StillFile
from ..search.trace import Choice, Trace
from ..settings import Settings


class _Work(BaseModel):
    model_config = ConfigDict(extra="allow", frozen=True)

    id: str
    status: str
    created_at: datetime
    finished_at: datetime | None = None
    expires_at: datetime | None = None

    @property
    def ended(self) -> bool:
        """Whether it is done, failed or cancelled."""
        return self.status not in ("queued", "running")


class Job(_Work):
    """One file's way through the service. ``result`` and ``error`` are as in docs/http.md."""

    name: str | None = None
    result: dict[str, Any] | None = None
    error: dict[str, Any] | None = None


class Batch(_Work):
    """Jobs that were sent together."""

    total: int
    counts: dict[str, int]
    skipped: list[str] = []


@dataclass(frozen=True, kw_only=True, eq=False)
class ClipResult(FileResult):
    """A cleaned clip. ``image`` is its first frame in 8-bit RGB; λ and the qualities are means."""

    frames: int
    codec: str

    def summary(self) -> dict[str, Any]:
        """As for a file, with the number of frames and their codec."""
        return super().summary() | {"frames": self.frames, "codec": self.codec}


def file_result(data: bytes, summary: dict[str, Any], trace: Trace) -> FileResult:
    """What ``denoise_bytes`` would have returned. Only the first page's runs are sent."""
    if "codec" in summary:
        return _clip_result(data, summary, trace)
    return (still_result if "alignment" in summary else _image_result)(data, summary, trace)


def still_result(data: bytes, summary: dict[str, Any], trace: Trace) -> StillFile:
    """What ``still_file`` would have returned."""
    known = [field.name for field in fields(FrameUse)]
    uses = (FrameUse(**{name: use[name] for name in known}) for use in summary["alignment"])
    image = vars(_image_result(data, summary, trace))
    return StillFile(**image, reference=summary["reference"], frames=tuple(uses))


def _image_result(data: bytes, summary: dict[str, Any], trace: Trace) -> FileResult:
    from ..imaging.formats import FORMATS
    from ..imaging.read import read_pages

    # The service has already held the file to its own limits.
    unlimited = Settings.model_construct(max_bytes=2**62, max_pixels=2**62, max_pages=2**62)
    pages: list[dict[str, Any]] = []
    for image, page in zip(
        read_pages(data, unlimited), summary.get("pages", [summary]), strict=False
    ):
        best = Choice(lam=page["lambda"], iteration=page["iterations"], strength=page["strength"])
        pages.append(
            _fields(page) | {"image": image, "trace": Trace(best=best) if pages else trace}
        )
    return FileResult(
        **pages[0] | _fields(summary),
        data=data,
        format=summary["format"],
        media_type=FORMATS[summary["format"]].media_type,
        pages=tuple(Result(**page) for page in pages),
    )


def _clip_result(data: bytes, summary: dict[str, Any], trace: Trace) -> ClipResult:
    import av

    with av.open(io.BytesIO(data), "r", summary["format"], metadata_errors="replace") as clip:
        image = next(clip.decode(video=0)).to_ndarray(format="rgb24")
    whole: dict[str, Any] = _fields(summary) | {"image": image, "trace": trace}
    own = {name: summary[name] for name in ("format", "media_type", "frames", "codec")}
    return ClipResult(**whole, **own, data=data, pages=(Result(**whole),))


def _fields(summary: dict[str, Any]) -> dict[str, Any]:
    known = {field.name: summary[field.name] for field in fields(Result) if field.name in summary}
    warnings = tuple(Notice(w["code"], w["message"]) for w in summary["warnings"])
    return known | {"lam": summary["lambda"], "warnings": warnings}
