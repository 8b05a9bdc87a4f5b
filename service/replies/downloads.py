"""A done job's image or clip as a response."""

from urllib.parse import quote

from fastapi import Response

from quietframe.errors import QuietframeError
from quietframe.jobs.media import download_name, file_type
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
    media_type, _ = file_type(job.result["format"])
    filename = quote(download_name(job, job.result["format"]), safe="")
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
    if "frames_used" in job.result:
        headers["X-Frames-Used"] = ",".join(map(str, job.result["frames_used"]))
    if job.result.get("warnings"):
        headers["X-Warnings"] = ", ".join(warning["code"] for warning in job.result["warnings"])
    return Response(await store.output(job, "image"), headers=headers, media_type=media_type)


def _number(value: float) -> str:
    """In full, since giving it back reproduces the result. In a URL, a plus would be a space."""
    return str(value).removesuffix(".0").replace("+", "")


def whereabouts(record: Record, root: str) -> dict[str, str]:
    """The headers for a job or batch that has just been accepted."""
    collection = "jobs" if isinstance(record, JobRecord) else "batches"
    replayed = {"Idempotent-Replayed": "true"} if record.replayed else {}
    return {"Location": f"{root}/v1/{collection}/{record.id}", **replayed}


def jpeg_response(data: bytes) -> Response:
    return Response(data, headers={"X-Content-Type-Options": "nosniff"}, media_type="image/jpeg")
