"""Many images at once."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from ..context import Context, Wait
from ..descriptions import MANY_IMAGES, headers
from ..schemas import Batch, Job, JobList
from ..uploads import batch_jobs, read_batch

router = APIRouter(prefix="/v1/batches", tags=["Batches"])


@router.post(
    "",
    status_code=202,
    responses={202: {"headers": headers(Location="The batch's address.")}},
    openapi_extra=MANY_IMAGES,
)
async def submit_batch(request: Request, response: Response, context: Context) -> Batch:
    """Queue several images with the same options. A bad file fails alone."""
    async with read_batch(request, context.settings) as form:
        jobs = batch_jobs(form, context.settings)
        batch = await context.store.submit_batch(jobs, form.options, context.owner)
    response.headers["Location"] = f"/v1/batches/{batch.id}"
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
