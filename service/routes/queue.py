"""How busy the deployment is."""

from fastapi import APIRouter

from ..context import Context
from ..replies.schemas import Queue

router = APIRouter(tags=["Operations"])


@router.get("/v1/queue")
async def get_queue(context: Context) -> Queue:
    """The jobs of all owners, single and in batches, and the workers that are ready."""
    census = await context.store.census()
    return Queue(
        queued=sum(census.queued.values()),
        running=census.running,
        workers=census.workers,
        oldest_seconds=max(census.oldest_wait_seconds.values()),
    )
