"""The service's answers as the client returns them. Fields that a newer service adds are kept."""

from dataclasses import fields
from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict

from ..results import FileResult, Notice, Result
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
    """One image's way through the service. ``result`` and ``error`` are as in docs/http.md."""

    name: str | None = None
    result: dict[str, Any] | None = None
    error: dict[str, Any] | None = None


class Batch(_Work):
    """Jobs that were sent together."""

    total: int
    counts: dict[str, int]
    skipped: list[str] = []


def file_result(data: bytes, summary: dict[str, Any], trace: Trace) -> FileResult:
    """What ``denoise_bytes`` would have returned. Only the first page's runs are sent."""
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


def _fields(summary: dict[str, Any]) -> dict[str, Any]:
    known = {field.name: summary[field.name] for field in fields(Result) if field.name in summary}
    warnings = tuple(Notice(w["code"], w["message"]) for w in summary["warnings"])
    return known | {"lam": summary["lambda"], "warnings": warnings}
