"""Many images at once."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from quietframe.errors import QuietframeError

from ..context import Context, Wait
from ..descriptions import BINARY, MANY_IMAGES, headers
from ..intake.uploads import accept_batch
from ..replies.archive import stream_archive
from ..replies.downloads import whereabouts
from ..replies.schemas import Batch, Job, JobList

router = APIRouter(prefix="/v1/batches", tags=["Batches"])


@router.post(
    "",
    status_code=202,
    responses={202: {"headers": headers(Location="The batch's address.")}},
    openapi_extra=MANY_IMAGES,
)
async def submit_batch(request: Request, response: Response, context: Context) -> Batch:
    """Queue images and clips, or those of a zip, with the same options. A bad file fails alone."""
    batch = await accept_batch(request, context)
    response.headers.update(whereabouts(batch, context.settings.root_path))
    return Batch.of(batch)


@router.get("/{id}")
async def get_batch(id: str, context: Context, wait: Wait = 0) -> Batch:
    """The batch's status and counts. It is done when every job has ended, well or not."""
    return Batch.of(await context.store.batch(id, context.owner, context.wait(wait)))


@router.get("/{id}/jobs")
async def list_batch_jobs(
    id: str,
    context: Context,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Annotated[
        str, Query(pattern="^[0-9]{1,9}$", description="The `next` of the page before.")
    ] = "0",
) -> JobList:
    """The batch's jobs, in the order sent."""
    batch = await context.store.batch(id, context.owner)
    jobs = await context.store.members(batch, int(cursor), limit)
    end = int(cursor) + limit
    return JobList(
        items=[Job.of(job) for job in jobs], next=str(end) if end < batch.total else None
    )


@router.get(
    "/{id}/archive",
    response_class=Response,
    responses={200: {"description": "A zip.", "content": {"application/zip": {"schema": BINARY}}}},
)
async def get_archive(id: str, context: Context, wait: Wait = 0) -> Response:
    """The cleaned images under their own names, with `report.csv`; 409 until the batch ends."""
    batch = await context.store.batch(id, context.owner, context.wait(wait))
    if not batch.ended:
        raise QuietframeError("batch_not_done", f"The batch is {batch.status}.")
    return StreamingResponse(
        stream_archive(context.store, batch),
        headers={"Content-Disposition": f'attachment; filename="quietframe-{batch.id}.zip"'},
        media_type="application/zip",
    )


@router.post("/{id}/cancel")
async def cancel_batch(id: str, context: Context) -> Batch:
    """Stop the jobs that are unfinished. The results so far stay."""
    await context.store.cancel(await context.store.batch(id, context.owner))
    return Batch.of(await context.store.batch(id, context.owner))


@router.delete("/{id}", status_code=204)
async def erase_batch(id: str, context: Context) -> None:
    """Erase the batch, its jobs and their data, stopping them first."""
    await context.store.erase(await context.store.batch(id, context.owner))
