"""A job, and what it made."""

from typing import Annotated, Literal

from fastapi import APIRouter, Header, Request, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from quietframe.errors import QuietframeError
from quietframe.jobs.kinds import CLEANING
from quietframe.jobs.records import JobRecord
from quietframe.record import Record
from quietframe.search.trace import Trace

from ..context import Context, RequestContext, Wait
from ..descriptions import CLEANED_FILE, ONE_FILE, SMALL_JPEG, headers
from ..intake.forms import QUEUED
from ..intake.uploads import accept_job
from ..replies.downloads import image_response, jpeg_response, whereabouts
from ..replies.events import stream_events
from ..replies.schemas import Job

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])


@router.post(
    "",
    status_code=202,
    responses={202: {"headers": headers(Location="The job's address.")}},
    openapi_extra=ONE_FILE,
)
async def submit_job(request: Request, response: Response, context: Context) -> Job:
    """Queue an image or a clip, and return at once."""
    job = await accept_job(request, context, QUEUED)
    response.headers.update(whereabouts(job, context.settings.root_path))
    return Job.of(job)


@router.get("/{id}")
async def get_job(id: str, context: Context, wait: Wait = 0) -> Job:
    """The job's status, with its result or error once it has ended."""
    return Job.of(await context.store.job(id, context.owner, context.wait(wait)))


@router.get("/{id}/image", response_class=Response, responses={200: CLEANED_FILE})
async def get_image(id: str, context: Context, wait: Wait = 0) -> Response:
    """The cleaned image or clip; 409 unless the job is done."""
    return await image_response(context.store, await _done(id, context, wait))


@router.get(
    "/{id}/trace",
    response_model=Trace,
    responses={200: {"content": {"text/csv": {}, "image/svg+xml": {}}}},
)
async def get_trace(
    id: str, context: Context, format: Literal["json", "csv", "svg"] = "json", wait: Wait = 0
) -> Response:
    """Every iterate that the search scored, and why each run stopped; 409 unless it is done."""
    stored = await _evidence("trace", id, context, wait)
    if format == "json":
        return Response(stored, media_type="application/json")
    trace = Trace.model_validate_json(stored)
    if format == "csv":
        return Response(trace.to_csv(), media_type="text/csv")
    return Response(await run_in_threadpool(_plot, trace), media_type="image/svg+xml")


@router.get("/{id}/record", response_model=Record)
async def get_record(id: str, context: Context, wait: Wait = 0) -> Response:
    """Hashes, options and choices, for `quietframe verify`; 409 unless the job is done."""
    return Response(await _evidence("record", id, context, wait), media_type="application/json")


@router.get("/{id}/thumbnail", response_class=Response, responses={200: SMALL_JPEG})
async def get_thumbnail(id: str, context: Context, wait: Wait = 0) -> Response:
    """The result of a batch's job, at most 160 pixels a side; 409 unless it is done."""
    job = await _done(id, context, wait)
    if not job.batch:
        raise QuietframeError("not_found", "Only the jobs of a batch have thumbnails.")
    return jpeg_response(await context.store.output(job, "thumbnail"))


@router.get(
    "/{id}/events",
    response_class=Response,
    responses={200: {"description": "The events.", "content": {"text/event-stream": {}}}},
)
async def get_events(
    id: str, context: Context, last_event_id: Annotated[int, Header(ge=0, le=10**9)] = 0
) -> Response:
    """Server-sent events from the job's start: `status`, `progress` for each step, then `end`."""
    job = await context.store.job(id, context.owner)
    return StreamingResponse(
        stream_events(context.store, job, last_event_id),
        headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"},
        media_type="text/event-stream",
    )


@router.post("/{id}/cancel")
async def cancel_job(id: str, context: Context) -> Job:
    """Stop the job if it is unfinished. One that has ended is left as it is."""
    await context.store.cancel(await context.store.job(id, context.owner))
    return Job.of(await context.store.job(id, context.owner))


@router.delete("/{id}", status_code=204)
async def erase_job(id: str, context: Context) -> None:
    """Erase the job and its data, stopping it first."""
    await context.store.erase(await context.store.job(id, context.owner))


async def _done(id: str, context: RequestContext, wait: float) -> JobRecord:
    job = await context.store.job(id, context.owner, context.wait(wait))
    if job.error:
        raise QuietframeError("job_not_done", f"The job failed: {job.error.detail}")
    if job.status != "done":
        raise QuietframeError("job_not_done", f"The job is {job.status}.")
    return job


async def _evidence(name: str, id: str, context: RequestContext, wait: float) -> bytes:
    job = await _done(id, context, wait)
    if job.kind not in CLEANING:
        raise QuietframeError("not_found", f"A {job.kind} job has no {name}.")
    return await context.store.output(job, name)


def _plot(trace: Trace) -> bytes:
    from quietframe.search.plot import plot_trace

    return plot_trace(trace, "svg")
