"""The work loop, in one process that keeps its models and kernels warm through any outage."""

import logging
import os
import signal
import socket
import threading
import time
from contextlib import suppress
from typing import Any

from redis import Redis, RedisError
from rq import Queue, SimpleWorker
from rq.exceptions import DequeueTimeout, InvalidJobOperation
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.suspension import is_suspended

from quietframe.errors import QuietframeError
from quietframe.jobs import needs
from quietframe.jobs.claims import LEASE_SECONDS, Claims
from quietframe.jobs.connections import connect, follow_sentinels
from quietframe.jobs.keys import QUEUE
from quietframe.jobs.records import new_id
from quietframe.processes.logs import Conditions
from quietframe.processes.supervisor import stopping_signals

from .tasks import WORKER_PREFIX

log = logging.getLogger("quietframe.worker")

_ROUND_SECONDS = 2
_PAUSE_SECONDS = 0.5
_TICK_SECONDS = 0.1


class _Interrupted(BaseException):
    """Ends a wait for work. It is never raised into a job."""


class _Runner(SimpleWorker):
    """Runs tickets, and keeps RQ's books. RQ's own loop is not used: its signal handler writes to
    Redis from inside the job, and most errors of Redis end it.
    """

    def __init__(self, redis: Redis) -> None:
        # Preparing for work would take Redis's CLIENT commands. A longer TTL would lengthen the
        # connection's timeout, and with it the time to notice a primary that is cut off.
        super().__init__(
            [QUEUE],
            WORKER_PREFIX + new_id(),
            connection=redis,
            serializer=JSONSerializer,
            worker_ttl=15,
            prepare_for_work=False,
        )
        self.hostname, self.pid = socket.gethostname(), os.getpid()
        for name in ("rq.worker", "rq.job"):
            logging.getLogger(name).setLevel(logging.WARNING)

    def prepare_job_execution(self, job: Job, remove_from_intermediate_queue: bool = False) -> None:
        """Leave the ticket where it is, for ``Claims.start`` to remove as it takes the job."""
        super().prepare_job_execution(job, remove_from_intermediate_queue=False)

    def handle_exception(self, job: Job, *exc_info: Any) -> None:
        """The loop reports an outage and hands the job back. A vanished ticket is no fault."""
        if not isinstance(exc_info[1], RedisError | InvalidJobOperation):
            super().handle_exception(job, *exc_info)

    def next_ticket(self) -> tuple[Job, Queue] | None:
        with suppress(DequeueTimeout):
            return Queue.dequeue_any(
                self.queues, _ROUND_SECONDS, self.connection, serializer=JSONSerializer
            )
        return None


class _Loop:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._runner = _Runner(redis)
        self._claims = Claims(redis, self._runner.name)
        self._conditions = Conditions(log)
        self._left = threading.Event()
        self._pulse = threading.Thread(target=self._beat, daemon=True)
        self._stopping = self._idle = self._suspended = False
        self._round_at = 0.0

    def run(self) -> None:
        for number in stopping_signals():
            signal.signal(number, self._stop)
        with suppress(_Interrupted):
            self._idle = True
            while not self._stopping:
                self._turn()
        self._left.set()
        if self._pulse.is_alive():
            self._pulse.join(_ROUND_SECONDS)
        with suppress(RedisError):
            self._claims.hand_back()
            self._claims.leave()
            self._runner.register_death()  # type: ignore[no-untyped-call]

    def _stop(self, *_: object) -> None:
        first, self._stopping = not self._stopping, True
        if first and self._idle:
            raise _Interrupted

    def _turn(self) -> None:
        try:
            if time.monotonic() >= self._round_at:
                self._make_round()
            if self._suspended:
                time.sleep(_PAUSE_SECONDS)
            elif ticket := self._runner.next_ticket():
                self._idle = False
                self._runner.execute_job(*ticket)
                self._idle = True
        except (RedisError, QuietframeError) as error:
            self._idle, self._round_at = True, 0
            self._conditions.report([f"Waiting for Redis: {error}"])
            time.sleep(_PAUSE_SECONDS)

    def _make_round(self) -> None:
        """What is done between jobs, every few seconds and after any fault."""
        risks = needs.check(self._redis)
        for id in self._claims.hand_back():
            log.warning("Redis never stored the job's end, so it is redone.", extra={"job": id})
        self._claims.heartbeat()
        if not self._pulse.is_alive():
            with suppress(ValueError):  # The answer to an earlier try was lost.
                self._runner.register_birth()  # type: ignore[no-untyped-call]
            self._pulse.start()
            log.info("Ready for jobs.")
        if self._runner.should_run_maintenance_tasks:
            self._runner.run_maintenance_tasks()  # type: ignore[no-untyped-call]
        self._suspended = is_suspended(self._redis, self._runner)
        pause = ["Workers are suspended until `rq resume`."] * self._suspended
        self._conditions.report([*risks.values(), *pause])
        self._round_at = time.monotonic() + _ROUND_SECONDS

    def _beat(self) -> None:
        due = 0.0
        while not self._left.wait(_TICK_SECONDS):
            # A worker that is stopping may be killed at any moment, so it says so at once.
            if self._stopping or time.monotonic() >= due:
                # The loop reports an outage; this thread only has to outlast it.
                with suppress(RedisError):
                    for id in self._claims.heartbeat(self._stopping):
                        log.warning("The job lost its worker.", extra={"job": id})
                    due = time.monotonic() + LEASE_SECONDS / 4


def work(redis_url: str) -> None:
    """Run jobs until SIGTERM, which lets the one in hand finish."""
    redis = connect(redis_url)
    threading.Thread(target=follow_sentinels, args=[redis], daemon=True).start()
    _Loop(redis).run()
