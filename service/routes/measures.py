"""How good an image is, alone or against a reference."""

from fastapi import APIRouter, Request, Response

from ..context import Context
from ..descriptions import TO_COMPARE, TO_SCORE
from ..intake.forms import COMPARE, SCORE
from ..replies.answers import answer
from ..replies.schemas import Comparison, Score

router = APIRouter(prefix="/v1", tags=["Measures"])


@router.post("/score", response_model=Score, openapi_extra=TO_SCORE)
async def score(request: Request, context: Context) -> Response:
    """How good an image looks, from 0 to 1, with no reference. It waits as `/v1/denoise` does."""
    return await answer(request, context, SCORE)


@router.post("/compare", response_model=Comparison, openapi_extra=TO_COMPARE)
async def compare(request: Request, context: Context) -> Response:
    """How close `image` is to `reference`. It waits as `/v1/denoise` does."""
    return await answer(request, context, COMPARE)
