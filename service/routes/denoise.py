"""Image in, image out."""

from fastapi import APIRouter, Request, Response

from ..context import Context
from ..descriptions import CLEANED_IMAGE, ONE_IMAGE, PREVIEW_IMAGE, TO_PREVIEW
from ..intake.forms import DENOISE, PREVIEW
from ..replies.answers import answer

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
    "/preview", response_class=Response, responses={200: PREVIEW_IMAGE}, openapi_extra=TO_PREVIEW
)
async def preview(request: Request, context: Context) -> Response:
    """An image's first page as an upright 8-bit PNG of full size, which any browser shows."""
    return await answer(request, context, PREVIEW)
