"""RQ's work loop, in one process that keeps its model and kernels warm."""

import logging
import threading
import time
from contextlib import suppress
from typing import Any

from redis import Redis, RedisError
from rq import SimpleWorker
from rq.job import Job
from rq.serializers import JSONSerializer

from quietframe.jobs.claims import LEASE_SECONDS, Claims, connect
from quietframe.jobs.keys import QUEUE

from . import tasks  # noqa: F401  (RQ would import it during the first job.)

log = logging.getLogger("quietframe.worker")


class _Worker(SimpleWorker):
    max_connection_wait_time = 2.0

    def subscribe(self) -> None:
        """Take no commands from RQ: its stop command cannot interrupt native code."""

    def prepare_job_execution(self, job: Job, remove_from_intermediate_queue: bool = False) -> None:
        """Leave the ticket where it is, for ``Claims.start`` to remove as it takes the job."""
        super().prepare_job_execution(job, remove_from_intermediate_queue=False)

    def handle_job_failure(self, *args: Any, **kwargs: Any) -> None:
        """A task raises only when it cannot store an outcome. Leaving frees its job for a retry."""
        self._stop_requested = True
        super().handle_job_failure(*args, **kwargs)


def work(redis_url: str) -> None:
    """Run jobs until SIGTERM, which lets the one in hand finish."""
    redis = connect(redis_url)
    _wait_for(redis)
    worker = _Worker([QUEUE], connection=redis, serializer=JSONSerializer, worker_ttl=30)
    claims = Claims(redis, worker.name)
    claims.heartbeat()
    leaving = threading.Event()
    pulse = threading.Thread(target=_beat, args=(claims, leaving), daemon=True)
    pulse.start()
    log.info("Ready for jobs.")
    try:
        worker.work(logging_level="WARNING")
    except RedisError as error:
        log.warning("Lost Redis: %s", error)
    finally:
        leaving.set()
        pulse.join()
        with suppress(RedisError):
            claims.leave()


def _wait_for(redis: Redis) -> None:
    reported = None
    while True:
        try:
            redis.ping()
        except RedisError as error:
            if str(error) != reported:
                reported = str(error)
                log.warning("Waiting for Redis: %s", error)
            time.sleep(0.5)
        else:
            return


def _beat(claims: Claims, leaving: threading.Event) -> None:
    while not leaving.wait(LEASE_SECONDS / 4):
        # The work loop reports an outage; this thread only has to outlast it.
        with suppress(RedisError):
            for id in claims.heartbeat():
                log.warning("The job lost its worker.", extra={"job": id})
