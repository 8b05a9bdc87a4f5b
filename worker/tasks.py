"""What a worker does with a job: one function for each kind."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

from rq import get_current_job

from quietframe.errors import QuietframeError
from quietframe.files import denoise_file
from quietframe.jobs import metrics
from quietframe.jobs.claims import Claims, Outcome
from quietframe.jobs.records import Failure, JobRecord
from quietframe.jobs.settings import ServiceSettings
from quietframe.options import Options

log = logging.getLogger("quietframe.worker")

Task = Callable[[JobRecord, Mapping[str, bytes], ServiceSettings], Outcome]


def _denoise(job: JobRecord, inputs: Mapping[str, bytes], settings: ServiceSettings) -> Outcome:
    result = denoise_file(inputs["image"], Options.parse(job.options), settings)
    return Outcome(
        result=result.summary(),
        outputs={"image": result.data, "trace": result.trace.model_dump_json().encode()},
        metrics={} if result.lam is None else metrics.LAMBDA.observe(result.lam),
    )


_TASKS: dict[str, Task] = {"denoise": _denoise}
_settings = cache(ServiceSettings.load)


def run(id: str) -> None:
    """The function that every RQ ticket names. Stored tickets depend on this name."""
    ticket = get_current_job()
    assert ticket is not None and ticket.worker_name is not None
    claims = Claims(ticket.connection, ticket.worker_name)
    job = claims.start(id, ticket.id)
    if job is None:
        return
    outcome = _attempt(job, claims.inputs(job))
    if not claims.finish(job, outcome):
        log.warning("job=%s was taken from this worker before it ended.", id)
    elif isinstance(outcome, Failure):
        log.info("job=%s failed code=%s", id, outcome.code)
    else:
        log.info("job=%s done", id)


def _attempt(job: JobRecord, inputs: Mapping[str, bytes]) -> Outcome | Failure:
    if job.kind not in _TASKS:
        return Failure(code="newer_record", detail=f"This worker is too old for a {job.kind} job.")
    began = time.perf_counter()
    try:
        outcome = _TASKS[job.kind](job, inputs, _settings())
    except QuietframeError as error:
        return Failure(code=error.code, detail=error.detail)
    except MemoryError:
        return Failure(code="out_of_memory", detail="The worker lacks the memory for this image.")
    except Exception:
        log.exception("job=%s hit a fault.", job.id)
        return Failure(code="internal_error", detail="The worker hit a fault. See its log.")
    waited = ((job.started_at or job.created_at) - job.created_at).total_seconds()
    return replace(
        outcome,
        metrics={
            **outcome.metrics,
            **metrics.WAIT_SECONDS.observe(waited),
            **metrics.RUN_SECONDS.observe(time.perf_counter() - began),
        },
    )
