"""What the operator sets for the service and its workers."""

import os
import re
from pathlib import Path
from typing import Self

from pydantic import Field, SecretStr, field_validator, model_validator

from ..serving.settings import ListenSettings, Names
from . import addresses

_OWN_PATHS = ("assets", "docs", "health", "metrics", "openapi.json", "v1")


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "quietframe"


class ServiceSettings(ListenSettings):
    """The library's settings, and those of ``serve`` and ``worker``."""

    root_path: str = Field("", description="The sub-path under which a proxy serves the service.")
    workers: int | None = Field(None, ge=0, le=1024, description="Worker processes of `serve`.")
    processes: int | None = Field(None, ge=1, le=1024, description="Processes of `worker`.")
    data_dir: Path = Field(default_factory=_default_data_dir, description="Embedded Redis's files.")
    redis_url: str | None = Field(None, repr=False, description="A Redis or Valkey of your own.")
    redis_replicas: int = Field(0, ge=0, description="Replicas that must hold a job before a 202.")
    result_ttl: int = Field(3600, ge=1, le=10**9, description="Seconds that an ended job is kept.")
    max_wait: float = Field(60, ge=0, le=86400, description="Seconds that a request may wait.")
    job_timeout: float = Field(600, gt=0, le=86400, description="Seconds that a job may run.")
    upload_timeout: float = Field(30, gt=0, le=86400, description="Seconds an upload may stall.")
    max_queue: int = Field(1000, ge=1, description="Most single jobs that wait.")
    max_queue_bytes: int = Field(512 * 2**20, ge=1, description="Inputs of unfinished single jobs.")
    max_result_bytes: int = Field(2**30, ge=1, description="Kept results of single jobs.")
    max_delivered_bytes: int = Field(64 * 2**20, ge=0, description="Kept answers of /v1/denoise.")
    max_batch_files: int = Field(10_000, ge=1, description="Most files in a batch.")
    max_batch_bytes: int = Field(2 * 2**30, ge=1, description="All batches together.")
    max_clip_frames: int = Field(10_000, ge=1, description="Most frames in a clip.")
    max_clip_pixels: int = Field(
        10**10, ge=1, description="Most pixels in a clip, over all frames."
    )
    max_compare_pixels: int = Field(25_000_000, ge=1, description="Largest frame to compare.")
    max_cameras: int = Field(10_000, ge=0, description="Most cameras that are remembered.")
    camera_ttl: int = Field(7 * 86400, ge=1, le=10**9, description="Seconds a camera may be idle.")
    max_fusion_bytes: int = Field(256 * 2**20, ge=0, description="All cameras' averages.")
    fusion_ttl: int = Field(300, ge=1, le=10**9, description="Seconds that an average is of use.")
    max_picture_bytes: int = Field(64 * 2**20, ge=0, description="Cameras' latest pictures.")
    drain_seconds: float = Field(20, ge=0, le=86400, description="Time for jobs to end at a stop.")
    webhook_hosts: Names = Field((), description="The hosts that webhooks may go to.")
    webhook_secret: SecretStr | None = Field(None, description="Signs webhooks.")

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, path: str) -> str:
        parts = [part for part in path.split("/") if part]
        if not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in parts):
            raise ValueError("write a path such as /quietframe, of letters, digits and -_.~")
        if parts and parts[0] in _OWN_PATHS:
            raise ValueError(f"/{parts[0]} is one of the service's own paths")
        return "".join(f"/{part}" for part in parts)

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        if url is not None:
            addresses.parse(url)
        return url

    @model_validator(mode="after")
    def _check_webhooks(self) -> Self:
        if self.webhook_hosts and not self.webhook_secret:
            raise ValueError(
                "QUIETFRAME_WEBHOOK_HOSTS needs QUIETFRAME_WEBHOOK_SECRET to sign with"
            )
        return self
