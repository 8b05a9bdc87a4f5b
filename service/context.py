"""What a route knows about its request."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query, Request
from fastapi.security import HTTPBearer

from quietframe.jobs.settings import ServiceSettings
from quietframe.jobs.store import Store


@dataclass(frozen=True)
class RequestContext:
    """The settings, the store, and whose records the request may see."""

    settings: ServiceSettings
    store: Store
    owner: str

    def wait(self, seconds: float) -> float:
        return min(seconds, self.settings.max_wait)


_BEARER = HTTPBearer(auto_error=False, description="Needed when QUIETFRAME_API_KEYS is set.")


async def _context(request: Request, _: Annotated[object, Depends(_BEARER)]) -> RequestContext:
    state = request.app.state
    return RequestContext(state.settings, state.store, state.access.owner(request.headers))


Context = Annotated[RequestContext, Depends(_context)]
Wait = Annotated[
    float,
    Query(
        ge=0,
        allow_inf_nan=False,
        description="Hold the answer until the work ends, for at most this many seconds.",
    ),
]
