"""What Redis keeps of each camera, and the service's view of it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..cameras.condition import Condition
from ..errors import QuietframeError
from . import keys, scripts
from .settings import ServiceSettings


class Reading(BaseModel):
    """One frame of a camera."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    at: datetime
    lam: float | None = Field(alias="lambda")
    quality: float | None = Field(description="The frame's `quality_before`.")


@dataclass(frozen=True)
class CameraRecord:
    """A camera as its owner sees it. ``recent`` has the oldest frame first."""

    name: str
    frames: int
    last_seen: datetime
    interval: float | None
    silent: bool
    picture_at: datetime | None
    condition: Condition
    recent: list[Reading]


@dataclass(frozen=True)
class Recollection:
    """A camera's state as a job found it. A camera is ``unkept`` when there is no room for it."""

    standing: Literal["next", "late", "repeated", "unkept"]
    revision: str
    """The job that wrote the state; empty for a new camera."""
    state: bytes
    average: bytes | None = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Sighting:
    """What a done job adds to its camera. A frame without ``state`` leaves that as it is."""

    revision: str
    digest: str
    reading: Reading | None
    state: str | None = None
    condition: Condition | None = None
    average: bytes | None = field(default=None, repr=False)

    def encode(self) -> str:
        """For Lua, with each value already text, and without the average."""
        fields = {"revision": self.revision, "digest": self.digest, "state": self.state}
        if self.reading:
            reading = self.reading.model_dump(mode="json") | {"digest": self.digest}
            fields["reading"] = json.dumps(reading)
        if self.condition:
            fields["condition"] = self.condition.model_dump_json()
        return json.dumps({name: text for name, text in fields.items() if text is not None})


def job_fields(owner: str, name: str, settings: ServiceSettings) -> dict[str, Any]:
    """A job carries its camera's limits, so that only the service needs the settings."""
    limits = ("max_cameras", "camera_ttl", "max_fusion_bytes", "fusion_ttl", "max_picture_bytes")
    return {"camera": _prefix(owner) + name} | {key: getattr(settings, key) for key in limits}


class Cameras:
    """Each owner's cameras, in the order of their names."""

    def __init__(self, redis: Any, with_pictures: bool) -> None:
        self._redis = redis
        self._with_pictures = with_pictures

    async def page(
        self, owner: str, after: bytes, count: int
    ) -> tuple[list[CameraRecord], bytes | None]:
        """Those whose names follow ``after``, and where to go on from if there are more."""
        prefix = _prefix(owner).encode()
        # No UTF-8 text holds the byte FF.
        span = b"(" + prefix + after, b"(" + prefix + b"\xff"
        ids = await self._redis.zrangebylex(keys.CAMERA_NAMES, *span, 0, count + 1)
        cameras = await self._read([id.decode() for id in ids[:count]])
        return cameras, ids[count - 1].removeprefix(prefix) if len(ids) > count else None

    async def one(self, owner: str, name: str) -> CameraRecord:
        for camera in await self._read([_prefix(owner) + name]):
            return camera
        raise QuietframeError(
            "not_found", "There is no such camera. It may have been idle for too long, or erased."
        )

    async def picture(self, owner: str, name: str) -> bytes:
        """The JPEG of the camera's latest cleaned frame."""
        if not self._with_pictures:
            detail = "Cameras' pictures are turned off (QUIETFRAME_MAX_PICTURE_BYTES)."
            raise QuietframeError("not_found", detail)
        await self.one(owner, name)
        jpeg: bytes | None = await self._redis.hget(keys.PICTURE + _prefix(owner) + name, "jpeg")
        if jpeg is None:
            raise QuietframeError("not_found", "The camera's picture has expired, or had no room.")
        return jpeg

    async def erase(self, owner: str, name: str) -> None:
        await self._redis.eval(scripts.source("erase_camera"), 0, _prefix(owner) + name)

    async def _read(self, ids: Sequence[str]) -> list[CameraRecord]:
        fields = ("frames", "last_seen", "condition", "interval")
        pipeline = self._redis.pipeline().time()
        for id in ids:
            pipeline.hmget(keys.CAMERA + id, fields).lrange(keys.READINGS + id, 0, -1)
            pipeline.zscore(keys.CAMERAS_DUE, id).hget(keys.PICTURE + id, "at")
        (seconds, microseconds), *answers = await pipeline.execute()
        now = 1000 * seconds + microseconds // 1000
        found = zip(ids, *(answers[place::4] for place in range(4)), strict=True)
        return [
            _record(
                id,
                dict(zip(fields, stored, strict=True)),
                readings,
                silent=bool(due and due <= now),
                picture_at=_time(pictured) if pictured and self._with_pictures else None,
            )
            for id, stored, readings, due, pictured in found
            if stored[0] is not None
        ]


def _prefix(owner: str) -> str:
    """Of one length for every owner, so that no name can reach into another's."""
    return hashlib.sha256(owner.encode()).hexdigest()[:32] + ":"


def _time(milliseconds: bytes) -> datetime:
    return datetime.fromtimestamp(int(milliseconds) / 1000, UTC)


def _record(
    id: str,
    stored: Mapping[str, bytes],
    readings: Sequence[bytes],
    silent: bool,
    picture_at: datetime | None,
) -> CameraRecord:
    # One unreadable value must not hide an owner's other cameras.
    condition, recent = Condition(), []
    with suppress(ValidationError):
        condition = Condition.model_validate_json(stored["condition"] or b"{}")
    for reading in readings:
        with suppress(ValidationError):
            recent.append(Reading.model_validate_json(reading))
    last_seen = _time(stored["last_seen"])
    recent.sort(key=lambda reading: reading.at)
    interval = int(stored["interval"]) / 1000 if stored["interval"] else None
    name, frames = id.partition(":")[2], int(stored["frames"])
    return CameraRecord(name, frames, last_seen, interval, silent, picture_at, condition, recent)
