"""A frame of a named camera: denoised with what Redis keeps of it, which it then adds to."""

import hashlib
import logging
import zlib
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from pydantic import BaseModel, ValidationError
from redis import RedisError

from quietframe.arrays import Pixels
from quietframe.cameras.camera import Camera
from quietframe.cameras.health import Health
from quietframe.cameras.memory import Memory
from quietframe.denoisers.fusion import MAGIC, Average
from quietframe.files import denoise_file
from quietframe.jobs.cameras import Reading, Recollection, Sighting
from quietframe.jobs.claims import Claims
from quietframe.jobs.records import JobRecord
from quietframe.options import Options
from quietframe.progress import Observer
from quietframe.quality.scorer import scorer_name
from quietframe.results import FileResult, Notice, Result
from quietframe.settings import Settings

log = logging.getLogger("quietframe.worker")

_UNKEPT = Notice("camera_not_kept", "There is no room for another camera (QUIETFRAME_MAX_CAMERAS).")
_UNREAD = Notice("camera_not_kept", "Redis did not answer, so this was a single frame.")
_NO_ROOM = Notice(
    "fusion_full",
    "There is no room for this camera's average (QUIETFRAME_MAX_FUSION_BYTES, or Redis's memory), "
    "so its frames are denoised singly.",
)
_NOT_FUSED = {
    "late": Notice("not_fused", "A newer frame of this camera was denoised first."),
    "repeated": Notice("not_fused", "The camera has sent this very file before."),
}


class _State(BaseModel):
    version: Literal[1] = 1
    memory: Memory | None = None
    average_crc: int | None = None
    """The kernels check no bounds, so they get only the average that this memory was left with."""
    health: Health = Health()


def denoise_frame(
    claims: Claims,
    job: JobRecord,
    data: bytes,
    options: Options,
    settings: Settings,
    observer: Observer,
) -> tuple[FileResult, Sighting | None]:
    """The cleaned file, and what to tell its camera when the job is handed in."""
    digest = hashlib.sha256(data).hexdigest()[:24]
    found, unkept = Recollection("unkept", "", b"", None), _UNKEPT
    try:
        found = claims.recall(job, digest, options.fuse)
    except RedisError:
        unkept = _UNREAD
    state = _read_state(found, job)
    camera = Camera(state.memory)
    if found.average and _crc(found.average) == state.average_crc:
        camera.average = Average.from_bytes(found.average)
    frames: list[Pixels] = []

    def clean(pixels: Pixels, options: Options, settings: Settings, observer: Observer) -> Result:
        frames.append(pixels)
        return camera.denoise(pixels, options, settings, observer)

    asked = options if found.standing == "next" else options.model_copy(update={"fuse": False})
    result = denoise_file(data, asked, settings, observer, clean)
    if found.standing == "unkept":
        return _warn(result, unkept), None

    reading = Reading(at=job.created_at, lam=result.lam, quality=result.quality_before)
    # Blank frames are alike without being sent twice, and have to count for a camera to be flagged.
    blank = result.quality_before is None
    sighting = Sighting(revision=found.revision, digest="" if blank else digest, reading=reading)
    if found.standing != "next" or not frames:
        if options.fuse and found.standing != "next":
            result = _warn(result, _NOT_FUSED[found.standing])
        return result, replace(sighting, reading=None) if found.standing == "repeated" else sighting

    average = camera.stored_average() if options.fuse else None
    # Handing in waits for a Redis that is away, and keeps no average that lacks room.
    with suppress(RedisError):
        if average and not claims.reserve(job, len(average)):
            result, average = _warn(result, _NO_ROOM), None
    state.memory, state.average_crc = camera.memory, _crc(average) if average else None
    at, scorer = job.created_at.timestamp(), scorer_name(settings.scorer)
    state.health.observe(frames[0], result.quality_before, at, scorer)
    return result, replace(
        sighting, state=state.model_dump_json(), condition=state.health.condition(), average=average
    )


def _crc(average: bytes) -> int:
    """A worker of version 1 finds a newer average's sum wrong, and starts afresh."""
    return zlib.crc32(average, int(average.startswith(MAGIC)))


def _read_state(found: Recollection, job: JobRecord) -> _State:
    try:
        return _State.model_validate_json(found.state or b"{}")
    except ValidationError:
        log.warning("The camera's state is unreadable, so it starts afresh.", extra={"job": job.id})
        return _State()


def _warn(result: FileResult, notice: Notice) -> FileResult:
    return replace(result, warnings=(*result.warnings, notice))
