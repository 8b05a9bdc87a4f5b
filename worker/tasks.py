"""What a worker does with a job: one function for each kind."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache, partial

import redis
from rq import get_current_job

from quietframe.cameras.options import StillOptions
from quietframe.errors import QuietframeError
from quietframe.files import denoise_file
from quietframe.jobs import metrics
from quietframe.jobs.claims import Claims, Outcome
from quietframe.jobs.records import Failure, JobRecord
from quietframe.jobs.settings import ServiceSettings
from quietframe.options import Options
from quietframe.processes.scratch import on_disk
from quietframe.progress import Observer
from quietframe.results import FileResult
from quietframe.stills import Source, still_file

from . import inspection
from .camera import denoise_frame
from .clips import denoise_clip
from .outputs import PICTURE_SIDE, THUMBNAIL_SIDE, kept, small_jpeg
from .watch import Watch

log = logging.getLogger("quietframe.worker")

Task = Callable[[JobRecord, Mapping[str, bytes], ServiceSettings, Observer], Outcome]

WORKER_PREFIX = "quietframe-"
_OUTAGE_SECONDS = 60


def _denoise(
    claims: Claims,
    job: JobRecord,
    inputs: Mapping[str, bytes],
    settings: ServiceSettings,
    observer: Observer,
) -> Outcome:
    options = Options.parse(job.options)
    if options.camera is None:
        result, sighting = denoise_file(inputs["image"], options, settings, observer), None
    else:
        result, sighting = denoise_frame(claims, job, inputs["image"], options, settings, observer)
    summary, source = result.summary(), [(job.name, inputs["image"])]
    outputs = kept(job, "image", source, result.data, options, summary, result.trace, settings)
    if job.batch:
        outputs["thumbnail"] = small_jpeg(result.image, THUMBNAIL_SIDE)
    picture = small_jpeg(result.image, PICTURE_SIDE) if sighting and job.max_picture_bytes else b""
    return Outcome(summary, outputs, _search_metrics(result, options), sighting, picture)


def _still(
    job: JobRecord, inputs: Mapping[str, bytes], settings: ServiceSettings, observer: Observer
) -> Outcome:
    options = StillOptions.parse(job.options)
    sources = [(key.partition("/")[2], inputs[key]) for key in sorted(inputs)]
    names = [name or f"Image {number}" for number, (name, _) in enumerate(sources)]
    with ExitStack() as scratch:
        files: list[Source] = [data for _, data in sources]
        if len(files) == 1:
            files = [scratch.enter_context(on_disk(sources[0][1], job.name))]
        result = still_file(files, options, settings, observer, names)
    summary = result.summary()
    outputs = kept(job, "still", sources, result.data, options, summary, result.trace, settings)
    return Outcome(summary, outputs, _search_metrics(result, options))


def _search_metrics(result: FileResult, options: Options) -> dict[str, float]:
    counts: Counter[str] = Counter()
    for run in (run for page in result.pages for run in page.trace.runs if run.stop):
        counts[metrics.ITERATIONS.field()] += len(run.quality)
        counts[metrics.RUNS.field(str(run.stop))] += 1
        if run.stop == "pruned":
            counts[metrics.PRUNED.field()] += options.max_iterations - len(run.quality)
    return {**counts, **({} if result.lam is None else metrics.LAMBDA.observe(result.lam))}


_settings = cache(ServiceSettings.load)


def run(id: str) -> None:
    """The function that every RQ ticket names. Stored tickets depend on this name."""
    ticket = get_current_job()
    assert ticket is not None and ticket.worker_name is not None
    if not ticket.worker_name.startswith(WORKER_PREFIX):
        # It holds no lease, so it would seem to die with every job.
        raise RuntimeError("This queue is for `quietframe worker`, and not for `rq worker`.")
    claims = Claims(ticket.connection, ticket.worker_name)
    job = claims.start(id, ticket.id)
    if job is None:
        return
    about = {"job": id, "batch": job.batch, "attempt": job.attempt}
    log.debug("The job began.", extra=about)
    inputs = claims.inputs(job)
    if not inputs:
        # Unless it was cancelled just now, in which case this changes nothing.
        lost = "Redis lost the job's image. Its maxmemory-policy should be noeviction."
        claims.finish(job, Failure(code="input_lost", detail=lost))
        return
    with Watch(claims, job) as watch:
        outcome = _attempt(claims, job, inputs, watch)
    seconds = sum(watch.stages.values())
    if isinstance(outcome, Outcome):
        outcome = replace(outcome, metrics={**outcome.metrics, **_timings(job, watch.stages)})
    status = _hand_in(claims, job, outcome, watch)
    if status is None:
        log.info("The job was cancelled, overdue or given to another worker.", extra=about)
    else:
        code = outcome.code if isinstance(outcome, Failure) else None
        ending = {"status": status, "code": code, "seconds": round(seconds, 3)}
        log.info("The job ended.", extra=about | ending)


def _attempt(
    claims: Claims, job: JobRecord, inputs: Mapping[str, bytes], watch: Watch
) -> Outcome | Failure:
    tasks: dict[str, Task] = {
        "denoise": partial(_denoise, claims),
        "clip": denoise_clip,
        "still": _still,
        "score": inspection.score,
        "compare": inspection.compare,
        "preview": inspection.preview,
    }
    if job.kind not in tasks:
        return Failure(code="newer_record", detail=f"This worker is too old for a {job.kind} job.")
    try:
        return tasks[job.kind](job, inputs, _settings(), watch)
    except QuietframeError as error:
        return Failure(code=error.code, detail=error.detail)
    except MemoryError:
        return Failure(code="out_of_memory", detail="The worker lacks the memory for this image.")
    except Exception:
        log.exception("The job hit a fault.", extra={"job": job.id})
        return Failure(code="internal_error", detail="The worker hit a fault. See its log.")


def _timings(job: JobRecord, stages: Mapping[str, float]) -> dict[str, float]:
    waited = ((job.started_at or job.created_at) - job.created_at).total_seconds()
    timings = metrics.WAIT_SECONDS.observe(waited, "batch" if job.batch else "live")
    if job.kind == "denoise":
        for stage, seconds in stages.items():
            timings |= metrics.STAGE_SECONDS.observe(seconds, stage)
    return timings | metrics.RUN_SECONDS.observe(sum(stages.values()))


def _hand_in(
    claims: Claims, job: JobRecord, outcome: Outcome | Failure, watch: Watch
) -> str | None:
    """Store the outcome. An outage of Redis is waited out, so that the work is not done twice."""
    deadline = time.monotonic() + _OUTAGE_SECONDS
    while time.monotonic() < deadline:
        with suppress(redis.RedisError):
            watch.report()
            return claims.finish(job, outcome)
        time.sleep(0.25)
    raise redis.ConnectionError("Redis stayed away, so the job is left to be redone.")
