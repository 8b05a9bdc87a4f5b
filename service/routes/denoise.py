"""Image in, image out."""

from typing import Annotated

from fastapi import APIRouter, Header, Request, Response

from ..context import Context
from ..descriptions import CLEANED_IMAGE, FRAMES, ONE_IMAGE, PREVIEW_IMAGE, STILL_IMAGE, TO_PREVIEW
from ..intake.forms import DENOISE, PREVIEW, STILL
from ..intake.uploads import accept_job
from ..replies.answers import answer
from ..replies.downloads import whereabouts
from ..replies.schemas import Job

router = APIRouter(prefix="/v1", tags=["Denoise"])


@router.post(
    "/denoise", response_class=Response, responses={200: CLEANED_IMAGE}, openapi_extra=ONE_IMAGE
)
async def denoise(request: Request, context: Context) -> Response:
    """Denoise an image and wait for it.

    Past the wait limit the answer is 504 with the job's `Location`, and the job goes on.
    """
    return await answer(request, context, DENOISE)


@router.post(
    "/still",
    response_class=Response,
    responses={200: STILL_IMAGE, 202: {"model": Job, "description": "The job, if preferred."}},
    openapi_extra=FRAMES,
)
async def still(
    request: Request,
    context: Context,
    prefer: Annotated[str, Header(description="`respond-async` gets a 202 at once.")] = "",
) -> Response:
    """One picture from a clip, or from images in order of time. It waits as `/v1/denoise` does."""
    if "respond-async" not in prefer.lower():
        return await answer(request, context, STILL)
    job = await accept_job(request, context, STILL)
    headers = whereabouts(job, context.settings.root_path)
    return Response(Job.of(job).model_dump_json(), 202, headers, "application/json")


@router.post(
    "/preview", response_class=Response, responses={200: PREVIEW_IMAGE}, openapi_extra=TO_PREVIEW
)
async def preview(request: Request, context: Context) -> Response:
    """An image's first page as an upright 8-bit PNG of full size, which any browser shows."""
    return await answer(request, context, PREVIEW)
