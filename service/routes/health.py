"""Readiness and liveness."""

import asyncio

from fastapi import APIRouter

from quietframe.errors import QuietframeError

from ..context import Context
from ..schemas import Health, Liveness

router = APIRouter(prefix="/health", tags=["Operations"])

_PATIENCE_SECONDS = 3


@router.get("")
async def get_health(context: Context) -> Health:
    """200 when Redis answers and a worker is ready; otherwise 503 with the reason."""
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            census = await context.store.census()
    except TimeoutError:
        raise QuietframeError(
            "redis_unavailable", f"Redis did not answer within {_PATIENCE_SECONDS} s."
        ) from None
    if not census.workers:
        raise QuietframeError("no_workers", "No worker is ready. Jobs are accepted, and wait.")
    return Health(status="ok", workers=census.workers, queued=census.queued, running=census.running)


@router.get("/live")
async def get_liveness() -> Liveness:
    """200 for as long as this process answers."""
    return Liveness(status="ok")
