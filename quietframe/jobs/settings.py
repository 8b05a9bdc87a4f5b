"""What the operator sets for the service and its workers."""

import os
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator
from redis.connection import parse_url

from ..settings import Settings


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "quietframe"


class ServiceSettings(Settings):
    """The library's settings, and those of ``serve`` and ``worker``."""

    host: str = Field("127.0.0.1", description="The address to listen on.")
    port: int = Field(8000, ge=0, le=65535, description="The port; 0 picks a free one.")
    workers: int | None = Field(None, ge=0, le=1024, description="Worker processes of `serve`.")
    processes: int | None = Field(None, ge=1, le=1024, description="Processes of `worker`.")
    data_dir: Path = Field(default_factory=_default_data_dir, description="Embedded Redis's files.")
    redis_url: str | None = Field(None, repr=False, description="A Redis or Valkey of your own.")
    result_ttl: int = Field(3600, ge=1, le=10**9, description="Seconds that an ended job is kept.")
    max_wait: float = Field(60, ge=0, le=86400, description="Seconds that a request may wait.")
    max_batch_files: int = Field(10_000, ge=1, description="Most files in a batch.")
    max_batch_bytes: int = Field(2 * 2**30, ge=1, description="Largest upload of a batch.")
    drain_seconds: float = Field(20, ge=0, le=86400, description="Time for jobs to end at a stop.")
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        if url is not None:
            parse_url(url)  # type: ignore[no-untyped-call]
        return url

    @field_validator("log_level", mode="before")
    @classmethod
    def _lower(cls, level: object) -> object:
        return level.lower() if isinstance(level, str) else level
