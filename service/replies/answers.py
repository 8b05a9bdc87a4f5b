"""Requests that wait for their job, and answer with its outcome."""

import asyncio

from fastapi import Request, Response
from fastapi.responses import JSONResponse
from redis import RedisError

from quietframe.errors import QuietframeError
from quietframe.jobs.records import JobRecord

from ..context import RequestContext
from ..intake.forms import Form
from ..intake.uploads import accept_job
from .downloads import image_response, whereabouts
from .problems import Problem, explain


async def answer(request: Request, context: RequestContext, form: Form) -> Response:
    """Queue the upload and wait. The answer is the job's image if it has one, else its result."""
    job = await accept_job(request, context, form)
    headers = {"X-Job-Id": job.id, **whereabouts(job, context.settings.root_path)}
    try:
        job = await _wait(job, request, context)
        if job.status == "done":
            pictured = job.kind in ("denoise", "still", "preview")
            response = (
                await image_response(context.store, job) if pictured else JSONResponse(job.result)
            )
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
