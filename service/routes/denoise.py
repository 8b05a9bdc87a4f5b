"""Image in, image out."""

from fastapi import APIRouter, Request, Response

from ..context import Context
from ..descriptions import CLEANED_IMAGE, ONE_IMAGE
from ..downloads import image_response
from ..problems import Problem
from ..uploads import read_image

router = APIRouter(tags=["Denoise"])


@router.post(
    "/v1/denoise", response_class=Response, responses={200: CLEANED_IMAGE}, openapi_extra=ONE_IMAGE
)
async def denoise(request: Request, context: Context) -> Response:
    """Denoise an image and wait for it.

    Past the wait limit the answer is 504 with the job's `Location`, and the job goes on.
    """
    store, settings = context.store, context.settings
    job = await store.submit(await read_image(request, settings), context.owner)
    job = await store.job(job.id, context.owner, settings.max_wait)
    if job.status == "done":
        return await image_response(store, job)
    location = f"/v1/jobs/{job.id}"
    if job.error:
        problem = Problem.of(job.error.code, job.error.detail)
    else:
        problem = Problem.of("wait_timeout", f"The job is still {job.status}. See {location}.")
    return problem.response({"X-Job-Id": job.id, "Location": location})
