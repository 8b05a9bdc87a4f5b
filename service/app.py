"""The FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from quietframe import __version__
from quietframe.jobs.settings import ServiceSettings
from quietframe.jobs.store import Store

from . import problems
from .routes import batches, denoise, health, jobs, metrics


def create_app(settings: ServiceSettings, store: Store) -> FastAPI:
    """An application that holds no state but its connections to Redis."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        listening = asyncio.create_task(store.notifications.listen())
        yield
        listening.cancel()
        await asyncio.wait([listening], timeout=1)
        await store.close()

    app = FastAPIOffline(
        title="Quietframe",
        version=__version__,
        summary="Denoises camera frames with no tuning, and shows the evidence for its choice.",
        lifespan=lifespan,
        redoc_url=None,
        static_url="/docs/static",
        # Swagger UI would otherwise send this service's address to an outside validator.
        swagger_ui_parameters={"validatorUrl": None},
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        generate_unique_id_function=lambda route: route.name,
        responses=problems.DOCUMENTED,
    )
    app.state.settings = settings
    app.state.store = store
    problems.install(app)
    for module in (denoise, jobs, batches, health, metrics):
        app.include_router(module.router)
    return app
