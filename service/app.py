"""The FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from quietframe import __version__
from quietframe.jobs.settings import ServiceSettings
from quietframe.jobs.store import Store
from quietframe.serving.access import Access

from . import webhooks
from .chores import chores
from .intake.bodies import Intake, Linger
from .intake.uploads import FORM_ALLOWANCE_BYTES
from .mounting import UnderRoot
from .replies import problems
from .routes import batches, cameras, denoise, health, jobs, measures, metrics, page, queue


def create_app(settings: ServiceSettings, store: Store) -> FastAPI:
    """An application that holds no state but its connections to Redis."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        tasks = [asyncio.create_task(chore) for chore in chores(settings, store)]
        yield
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=1)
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
    app.state.access = Access(settings)
    stall = settings.upload_timeout
    app.state.frame_intake = Intake(settings.max_queue_bytes + FORM_ALLOWANCE_BYTES, stall)
    app.state.batch_intake = Intake(settings.max_batch_bytes, stall)
    webhooks.signing_key(settings)  # A malformed secret stops the start.
    app.add_middleware(Linger)
    app.add_middleware(UnderRoot, root=settings.root_path)
    problems.install(app)
    for module in (denoise, jobs, batches, measures, cameras, queue, health, metrics, page):
        app.include_router(module.router)
    return app
