"""Workers that die or hang."""

import json
import os
import signal
import subprocess
import sys

from quietframe.jobs import keys
from quietframe.jobs.connections import connect
from tests.deploy.processes import ENDLESS, PATIENCE, environment, photo, serve, until

_, PNG = photo(side=300)

# PyDLL keeps the GIL, so not even a thread of this worker can run.
STUCK_WORKER = """
import ctypes
from quietframe_worker import loop, tasks
tasks.denoise_file = lambda *_, **__: ctypes.PyDLL(None).sleep(1000)
loop.work(tasks._settings().redis_url)
"""


def test_a_killed_workers_job_is_redone_and_one_that_keeps_killing_fails(tmp_path, redis_url):
    with serve(tmp_path, redis_url=redis_url) as command, connect(redis_url) as redis:
        id = command.http.post(f"/v1/jobs?{ENDLESS}", content=PNG).json()["id"]
        for attempt in (b"1", b"2", b"3"):
            until(lambda attempt=attempt: redis.hget(keys.JOB + id, "attempt") == attempt)
            [worker] = command.children("quietframe_worker")
            os.kill(worker, signal.SIGKILL)
            if attempt != b"1":
                # One real wait for a lease to lapse is enough.
                redis.delete(keys.WORKERS)
        job = command.http.get(f"/v1/jobs/{id}?wait=60").json()
        assert (job["status"], job["error"]["code"]) == ("failed", "worker_lost")
        assert command.http.post("/v1/denoise?lambda=5", content=PNG).status_code == 200


def test_a_job_past_its_deadline_fails_and_its_worker_carries_on(tmp_path):
    with serve(tmp_path, job_timeout=1) as command:
        command.wait_until_healthy()
        workers = command.children("quietframe_worker")
        response = command.http.post(f"/v1/denoise?{ENDLESS}", content=PNG)
        assert response.json()["code"] == "deadline_exceeded"
        id = command.http.post("/v1/denoise?lambda=0", content=PNG).headers["X-Job-Id"]
        assert command.children("quietframe_worker") == workers
        line = until(lambda: [line for line in command.output.splitlines() if id in line])[0]
        assert json.loads(line).items() >= {"job": id, "status": "done"}.items()


def test_a_job_stuck_in_native_code_fails_and_its_process_is_given_up(tmp_path, redis_url):
    with (
        serve(tmp_path, redis_url=redis_url, workers=0, job_timeout=0.2) as command,
        subprocess.Popen(
            [sys.executable, "-c", STUCK_WORKER], env=environment(redis_url=redis_url)
        ) as worker,
    ):
        try:
            assert (
                command.http.post("/v1/denoise", content=PNG).json()["code"] == "deadline_exceeded"
            )
            assert worker.wait(PATIENCE) == 1
        finally:
            worker.kill()
