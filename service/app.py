"""The FastAPI application."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from redis import RedisError

from quietframe import __version__
from quietframe.jobs.settings import ServiceSettings
from quietframe.jobs.store import Store
from quietframe.serving.access import Access

from . import webhooks
from .intake.bodies import Intake, Linger
from .intake.uploads import FORM_ALLOWANCE_BYTES
from .replies import problems
from .routes import batches, cameras, denoise, health, jobs, measures, metrics, page, queue

log = logging.getLogger("quietframe.service")


def create_app(settings: ServiceSettings, store: Store) -> FastAPI:
    """An application that holds no state but its connections to Redis."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        chores = [store.notifications.listen(), _keep_sweeping(store)]
        if settings.webhook_hosts:
            chores.append(webhooks.deliver(store.outbox, settings))
        tasks = [asyncio.create_task(chore) for chore in chores]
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
    problems.install(app)
    for module in (denoise, jobs, batches, measures, cameras, queue, health, metrics, page):
        app.include_router(module.router)
    return app


async def _keep_sweeping(store: Store) -> None:
    """Workers sweep too, but a job has to end even when none of them is left."""
    while True:
        with suppress(RedisError):
            for id in await store.sweep():
                log.warning("The job lost its worker.", extra={"job": id})
        await asyncio.sleep(1)
