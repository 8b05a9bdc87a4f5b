"""Jobs and batches as they are stored: small hashes, apart from their bytes."""

import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel

from ..errors import QuietframeError

FORMAT_VERSION = 1

RECORD_BYTES = 2048
"""What the budgets count for a job besides its files and events."""

JobStatus = Literal["queued", "running", "done", "failed", "cancelled"]
BatchStatus = Literal["queued", "running", "done", "cancelled"]

_JSON_FIELDS = {"options", "result", "error", "skipped"}


def new_id() -> str:
    """128 random bits: an id cannot be guessed."""
    return secrets.token_hex(16)


class Failure(BaseModel):
    """Why a job failed."""

    code: str
    detail: str


@dataclass(frozen=True, kw_only=True)
class Submission:
    """A job that has yet to be stored. ``kind`` picks the worker's task."""

    kind: str
    name: str | None
    options: Mapping[str, Any]
    inputs: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    refusal: Failure | None = None
    """Set for a batch's bad file, which fails without reaching a worker."""
    timeouts: float = 1
    """How many times the usual time limit it may run for."""

    @property
    def size(self) -> int:
        return sum(map(len, self.inputs.values()))


class Record(BaseModel):
    """What jobs and batches have in common."""

    noun: ClassVar[str]

    id: str
    owner: str
    options: dict[str, Any]
    created_at: datetime
    finished_at: datetime | None = None
    expires_at: datetime | None = None
    webhook: str | None = None
    replayed: bool = False
    """Not stored: a submission found this record by its Idempotency-Key."""

    @property
    def ended(self) -> bool:
        return self.finished_at is not None

    @classmethod
    def read(cls, stored: Mapping[bytes, bytes] | Sequence[bytes]) -> Self:
        """Decode a hash, as redis-py or a Lua script returns it."""
        if not isinstance(stored, Mapping):
            stored = dict(zip(stored[::2], stored[1::2], strict=True))
        if int(stored[b"v"]) > FORMAT_VERSION:
            raise QuietframeError(
                "newer_record", "A newer version of Quietframe wrote this record. Upgrade this one."
            )
        fields: dict[str, Any] = {"counts": {}}
        for key, value in stored.items():
            name = key.decode()
            if name in _JSON_FIELDS:
                fields[name] = json.loads(value)
            elif name.endswith("_at"):
                fields[name] = datetime.fromtimestamp(int(value) / 1000, UTC)
            elif not name.startswith("count:"):
                fields[name] = value.decode()
            elif int(value):
                fields["counts"][name.removeprefix("count:")] = int(value)
        return cls.model_validate(fields)


class JobRecord(Record):
    """One piece of work for a worker."""

    noun = "job"

    kind: str
    status: JobStatus
    timeout: float
    name: str | None = None
    batch: str | None = None
    camera: str | None = None
    """The camera's id, which holds its owner and its name."""
    max_picture_bytes: int = 0
    attempt: int = 0
    started_at: datetime | None = None
    result: dict[str, Any] | None = None
    error: Failure | None = None


class BatchRecord(Record):
    """Jobs that were sent together, and expire together."""

    noun = "batch"

    status: BatchStatus
    total: int
    counts: dict[JobStatus, int]
    skipped: list[str] = []


def encode(**fields: Any) -> str:
    """A record's fields for a Lua script: each already text, so that Lua rewrites no number."""
    return json.dumps(
        {
            name: json.dumps(value) if name in _JSON_FIELDS else str(value)
            for name, value in fields.items()
            if value is not None
        }
    )
