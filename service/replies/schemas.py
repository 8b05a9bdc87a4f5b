"""The JSON that the service answers with. Records hold more than these show."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, RootModel

from quietframe.jobs.cameras import CameraRecord, Reading
from quietframe.jobs.kinds import Kind
from quietframe.jobs.records import BatchRecord, BatchStatus, JobRecord, JobStatus
from quietframe.results import FrameUse, Notice

from .problems import Problem


class Page(BaseModel):
    """What was done to one frame."""

    model_config = ConfigDict(extra="allow", serialize_by_alias=True)

    method: str
    lam: float | None = Field(alias="lambda", description="0 for a frame that was left alone.")
    strength: float | None = Field(None, description="The CNN's, from 0 to 1.")
    reason: str | None = Field(None, description="Why `method=auto` chose as it did.")
    fused_frames: float = Field(1, description="Frames' worth in a typical pixel.")
    iterations: int
    evaluations: int
    data_range: float
    quality_before: float | None
    quality_after: float | None
    changed: bool
    width: int
    height: int
    seconds: float
    warnings: list[Notice]


class Result(Page):
    """What was done to a file's first page. A file of several lists them all under `pages`."""

    format: str


class ClipResult(Result):
    """What was done to a clip. λ and the qualities are means over its frames."""

    frames: int
    codec: str
    media_type: str


class StillResult(Result):
    """What became of a still's frames, and what was done to the merged picture."""

    reference: int
    frames: int
    frames_used: list[int]
    alignment: list[FrameUse]


class Score(BaseModel):
    """How good a file's first page looks. A file of several lists them all under `pages`."""

    model_config = ConfigDict(extra="allow")

    score: float | None = Field(description="From 0 to 1; null where there is nothing to judge.")
    data_range: float


class Comparison(RootModel[dict[str, float | list[dict[str, float | None]] | None]]):
    """The first page's measures by name, null where one is infinite; and `pages` if several."""


class Preview(BaseModel):
    """A picture for a browser."""

    format: Literal["png"]
    range: tuple[float, float] = Field(description="The values shown as black and white.")


_RESULTS: dict[str, type[BaseModel]] = {
    "denoise": Result,
    "clip": ClipResult,
    "still": StillResult,
    "score": Score,
    "compare": Comparison,
    "preview": Preview,
}


class Job(BaseModel):
    """One file's way through the service."""

    id: str
    kind: Kind = Field(description="Decides the shape of `result`.")
    status: JobStatus
    name: str | None = Field(description="The uploaded file's name.")
    batch: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None = Field(description="Set when the job, or its batch, has ended.")
    options: dict[str, Any]
    result: Result | ClipResult | StillResult | Score | Comparison | Preview | None
    error: Problem | None

    @classmethod
    def of(cls, job: JobRecord) -> Self:
        error = job.error and Problem.of(job.error.code, job.error.detail)
        result = job.result and _RESULTS[job.kind].model_validate(job.result)
        return cls.model_validate(dict(job) | {"error": error, "result": result})


class Batch(BaseModel):
    """Jobs that were sent together."""

    id: str
    status: BatchStatus
    total: int
    counts: dict[JobStatus, int] = Field(description="Jobs by status. Zeros are left out.")
    skipped: list[str] = Field(description="A zip's files that are neither images nor clips.")
    created_at: datetime
    finished_at: datetime | None
    expires_at: datetime | None
    options: dict[str, Any]

    @classmethod
    def of(cls, batch: BatchRecord) -> Self:
        return cls.model_validate(dict(batch))


class JobList(BaseModel):
    """Some of a batch's jobs, in the order sent."""

    items: list[Job]
    next: str | None = Field(description="The cursor for the rest; null at the end.")


class Camera(BaseModel):
    """A camera's latest frame, and how the camera compares with its own past."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    name: str
    frames: int = Field(description="Frames so far. A file that is sent again counts once.")
    last_seen: datetime
    interval: float | None = Field(description="Its usual seconds between frames, once known.")
    silent: bool = Field(description="Nothing has come for three intervals, and at least a minute.")
    lam: float | None = Field(alias="lambda")
    quality: float | None = Field(description="The latest frame's `quality_before`.")
    baseline: float | None = Field(description="Its usual quality; null until it has a past.")
    degraded: bool
    reason: str | None = Field(description="What has got worse, for people.")
    picture_at: datetime | None = Field(description="When the frame at `/v1/pictures` came.")
    recent: list[Reading] = Field(description="The last 30 frames, oldest first.")

    @classmethod
    def of(cls, camera: CameraRecord) -> Self:
        latest = dict(camera.recent[-1]) if camera.recent else {"lam": None, "quality": None}
        return cls.model_validate(vars(camera) | dict(camera.condition) | latest)


class CameraList(BaseModel):
    """Some of an owner's cameras, in the order of their names."""

    items: list[Camera]
    next: str | None = Field(description="The cursor for the rest; null at the end.")


class Queue(BaseModel):
    """What the whole deployment has in hand."""

    queued: int
    running: int
    workers: int
    oldest_seconds: float = Field(description="The longest current wait; 0 when nothing waits.")


class Liveness(BaseModel):
    """The process answers."""

    status: Literal["ok"]


class Health(Liveness):
    """Redis answers and a worker is ready."""

    workers: int
    queued: int
    running: int
    warnings: list[Notice] = Field(description="How Redis, as it is set up, could lose jobs.")
