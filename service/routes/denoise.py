"""Image in, image out."""

import asyncio

from fastapi import APIRouter, Request, Response
from redis import RedisError

from quietframe.errors import QuietframeError
from quietframe.jobs.records import JobRecord

from ..context import Context, RequestContext
from ..descriptions import CLEANED_IMAGE, ONE_IMAGE
from ..downloads import image_response, whereabouts
from ..problems import Problem, explain
from ..uploads import accept_image

router = APIRouter(tags=["Denoise"])


@router.post(
    "/v1/denoise", response_class=Response, responses={200: CLEANED_IMAGE}, openapi_extra=ONE_IMAGE
)
async def denoise(request: Request, context: Context) -> Response:
    """Denoise an image and wait for it.

    Past the wait limit the answer is 504 with the job's `Location`, and the job goes on.
    """
    job = await accept_image(request, context)
    headers = {"X-Job-Id": job.id, **whereabouts(job)}
    try:
        job = await _wait(job, request, context)
        if job.status == "done":
            response = await image_response(context.store, job)
            response.headers.update({k: v for k, v in headers.items() if k != "Location"})
        else:
            response = _problem(job, headers["Location"]).response(headers)
        if job.ended:
            await context.store.delivered(job)
    except (RedisError, QuietframeError) as error:
        # The job was accepted, so its sender needs to know where it is.
        return Problem.of(*explain(error)).response(headers)
    return response


async def _wait(job: JobRecord, request: Request, context: RequestContext) -> JobRecord:
    store = context.store
    ending = asyncio.create_task(store.job(job.id, context.owner, context.settings.max_wait))
    hangup = asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([ending, hangup], return_when=asyncio.FIRST_COMPLETED)
        # Nobody else knows this job's id. Under overload, such frames would crowd out fresh ones.
        if not ending.done() and not job.webhook and not request.headers.get("idempotency-key"):
            await store.cancel(job)
        return await ending
    finally:
        ending.cancel()
        hangup.cancel()


def _problem(job: JobRecord, location: str) -> Problem:
    if job.error:
        return Problem.of(job.error.code, job.error.detail)
    if job.ended:
        return Problem.of("job_cancelled", "The job was cancelled.")
    return Problem.of("wait_timeout", f"The job is still {job.status}. See {location}.")
