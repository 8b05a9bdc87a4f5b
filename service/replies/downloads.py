"""A done job's image as a response."""

from pathlib import PurePosixPath
from urllib.parse import quote

from fastapi import Response

from quietframe.errors import QuietframeError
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
    if "format" not in job.result:
        raise QuietframeError("not_found", f"A {job.kind} job has no image.")
    format = FORMATS[job.result["format"]]
    stem = PurePosixPath(job.name or "").stem[:100] or job.id
    filename = quote(f"{stem}.{format.extension.lstrip('.')}", safe="")
    headers = {
        "X-Job-Id": job.id,
        "Content-Disposition": f"inline; filename*=UTF-8''{filename}",
        "X-Content-Type-Options": "nosniff",
    }
    for header, field in _RESULT_HEADERS.items():
        if job.result.get(field) is not None:
            headers[header] = _number(job.result[field])
    if "range" in job.result:
        headers["X-Range"] = ",".join(map(_number, job.result["range"]))
    if job.result.get("warnings"):
        headers["X-Warnings"] = ", ".join(warning["code"] for warning in job.result["warnings"])
    return Response(await store.output(job, "image"), headers=headers, media_type=format.media_type)


def _number(value: float) -> str:
    """In full, since giving it back reproduces the result. In a URL, a plus would be a space."""
    return str(value).removesuffix(".0").replace("+", "")


def whereabouts(record: Record, root: str) -> dict[str, str]:
    """The headers for a job or batch that has just been accepted."""
    collection = "jobs" if isinstance(record, JobRecord) else "batches"
    replayed = {"Idempotent-Replayed": "true"} if record.replayed else {}
    return {"Location": f"{root}/v1/{collection}/{record.id}", **replayed}
