"""Readiness and liveness."""

import asyncio

from fastapi import APIRouter, Request

from quietframe.errors import QuietframeError
from quietframe.results import Notice

from ..replies.schemas import Health, Liveness

router = APIRouter(prefix="/health", tags=["Operations"])

_PATIENCE_SECONDS = 3


@router.get("")
async def get_health(request: Request) -> Health:
    """200 when Redis has what is needed and a worker is ready; otherwise 503 with the reason."""
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            risks = await request.app.state.store.check()
            census = await request.app.state.store.census()
    except TimeoutError:
        raise QuietframeError(
            "redis_unavailable", f"Redis did not answer within {_PATIENCE_SECONDS} s."
        ) from None
    if census.full:
        raise QuietframeError("redis_full", "Redis is near its maxmemory. New jobs are refused.")
    if not census.workers:
        raise QuietframeError("no_workers", "No worker is ready. Jobs are accepted, and wait.")
    queued = sum(census.queued.values())
    return Health(
        status="ok",
        workers=census.workers,
        queued=queued,
        running=census.running,
        warnings=[Notice(code=code, message=message) for code, message in risks.items()],
    )


@router.get("/live")
async def get_liveness() -> Liveness:
    """200 for as long as this process answers."""
    return Liveness(status="ok")
