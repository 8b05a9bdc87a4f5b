"""The terms on which work is accepted, and what a script's refusal means."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from ..errors import QuietframeError
from .settings import ServiceSettings

_REFUSALS = {
    "queue_jobs": ("queue_full", "{max_queue:,} jobs are waiting (QUIETFRAME_MAX_QUEUE)."),
    "queue_bytes": (
        "queue_full",
        "Unfinished jobs fill their {max_queue_bytes:,} bytes (QUIETFRAME_MAX_QUEUE_BYTES).",
    ),
    "results": (
        "results_full",
        "Kept results fill their {max_result_bytes:,} bytes (QUIETFRAME_MAX_RESULT_BYTES). "
        "DELETE the jobs that you have fetched, or wait for them to expire.",
    ),
    "batches": (
        "batches_full",
        "Other batches leave too little of {max_batch_bytes:,} bytes (QUIETFRAME_MAX_BATCH_BYTES). "
        "DELETE the batches that you have fetched, or wait for them to expire.",
    ),
    "memory": ("redis_full", "Redis is full. Try again when results have expired."),
    "never_fits": ("batch_too_large", "The batch is too large for Redis's maxmemory. Split it."),
    "interrupted": ("redis_unavailable", "Redis lost part of the batch. Send it again."),
    "key_reused": (
        "idempotency_key_reused",
        "This Idempotency-Key was sent before with another route, image or options.",
    ),
}
REASONS = tuple(_REFUSALS)


class Refusal(QuietframeError):
    """Work that is turned away for now. ``retry_after`` is 0 if a retry cannot help."""

    def __init__(self, code: str, detail: str, retry_after: int) -> None:
        super().__init__(code, detail)
        self.retry_after = retry_after


@dataclass(frozen=True)
class Terms:
    """Who sends a job or batch, and what they ask for besides the work."""

    owner: str = ""
    webhook: str | None = None
    idempotency_key: str | None = None
    fingerprint: str | None = None
    """A digest of the request, by which a retry is told from a key's reuse."""

    @property
    def idempotency(self) -> str | None:
        """The key within its owner's scope."""
        if self.idempotency_key is None:
            return None
        return hashlib.sha256(json.dumps([self.owner, self.idempotency_key]).encode()).hexdigest()

    def fields(self) -> dict[str, Any]:
        names = ("owner", "webhook", "idempotency", "fingerprint")
        return {name: getattr(self, name) for name in names}


def limits(settings: ServiceSettings) -> dict[str, int]:
    names = ("max_queue", "max_queue_bytes", "max_result_bytes", "max_batch_bytes")
    return {name: getattr(settings, name) for name in names}


def verdict(answer: list[Any], settings: ServiceSettings) -> dict[bytes, bytes]:
    """The record that a script accepted or replayed, if any. Raises its refusal."""
    if answer[0] == b"refused":
        code, detail = _REFUSALS[answer[1].decode()]
        raise Refusal(code, detail.format(**limits(settings)), answer[2])
    if len(answer) == 1:
        return {}
    stored = dict(zip(answer[1][::2], answer[1][1::2], strict=True))
    return stored | {b"replayed": b"%d" % (answer[0] == b"replayed")}
