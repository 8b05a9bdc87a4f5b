"""A job's progress as server-sent events."""

from collections.abc import AsyncIterator
from contextlib import suppress

from fastapi.sse import format_sse_event
from redis import RedisError

from quietframe.errors import QuietframeError
from quietframe.jobs.records import JobRecord
from quietframe.jobs.store import Store

from .schemas import Job


async def stream_events(store: Store, job: JobRecord, seen: int) -> AsyncIterator[bytes]:
    """Everything after the first ``seen`` steps. An event's id is its step's number."""
    status = None
    # A client whose stream closes before `end` connects again, and then learns the reason.
    with suppress(RedisError, QuietframeError):
        async for current, steps in store.follow(job, seen):
            chunk = b""
            if current.status != status and not current.ended:
                status = current.status
                chunk += _job_event("status", current)
            for step in steps:
                seen += 1
                chunk += format_sse_event(event="progress", data_str=step.decode(), id=str(seen))
            if current.ended and not steps:
                chunk += _job_event("end", current)
            # A comment keeps proxies from closing a quiet stream.
            yield chunk or b":\n\n"


def _job_event(name: str, job: JobRecord) -> bytes:
    return format_sse_event(event=name, data_str=Job.of(job).model_dump_json())
