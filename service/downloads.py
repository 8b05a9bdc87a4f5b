"""A done job's image as a response."""

from pathlib import PurePosixPath
from urllib.parse import quote

from fastapi import Response

from quietframe.imaging.formats import FORMATS
from quietframe.jobs.records import JobRecord, Record
from quietframe.jobs.store import Store

_RESULT_HEADERS = {
    "X-Lambda": "lambda",
    "X-Quality-Before": "quality_before",
    "X-Quality-After": "quality_after",
}


async def image_response(store: Store, job: JobRecord) -> Response:
    assert job.result is not None
    format = FORMATS[job.result["format"]]
    stem = PurePosixPath(job.name or "").stem[:100] or job.id
    filename = quote(f"{stem}.{format.extension.lstrip('.')}", safe="")
    headers = {
        "X-Job-Id": job.id,
        "Content-Disposition": f"inline; filename*=UTF-8''{filename}",
        "X-Content-Type-Options": "nosniff",
    }
    for header, field in _RESULT_HEADERS.items():
        if job.result[field] is not None:
            # In full, since giving λ back reproduces the result.
            headers[header] = str(job.result[field]).removesuffix(".0")
    if job.result["warnings"]:
        headers["X-Warnings"] = ", ".join(warning["code"] for warning in job.result["warnings"])
    return Response(await store.output(job, "image"), headers=headers, media_type=format.media_type)


def whereabouts(record: Record) -> dict[str, str]:
    """The headers for a job or batch that has just been accepted."""
    collection = "jobs" if isinstance(record, JobRecord) else "batches"
    replayed = {"Idempotent-Replayed": "true"} if record.replayed else {}
    return {"Location": f"/v1/{collection}/{record.id}", **replayed}
