"""Stops that come in the wrong order, and the systemd unit that puts them in the right one."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from quietframe.jobs import keys
from quietframe.jobs.connections import connect
from tests.deploy.processes import (
    ENDLESS,
    PATIENCE,
    free_port,
    installed,
    photo,
    serve,
    stock_redis,
    until,
)

_, PNG = photo(side=300)
SLOW = "lambda=9&iterations=1000"


def running_job(command, options):
    job = command.http.post(f"/v1/jobs?{options}", content=PNG).json()["id"]
    until(lambda: command.http.get(f"/v1/jobs/{job}").json()["status"] != "queued")
    return job


def test_a_job_is_finished_when_every_process_is_signalled_at_once(tmp_path):
    with serve(tmp_path, drain_seconds=10 * PATIENCE) as command:
        children = command.children()
        job = running_job(command, SLOW)
        for pid in [*children, command.process.pid]:
            os.kill(pid, signal.SIGTERM)
        assert command.process.wait(PATIENCE) == 0
        assert "Traceback" not in command.output
    with serve(tmp_path, workers=0) as command:
        assert command.http.get(f"/v1/jobs/{job}").json()["status"] == "done"


def test_a_worker_that_is_stopped_while_redis_is_away_still_hands_in_its_job(tmp_path):
    port, durable = free_port(), ("--appendonly", "yes", "--appendfsync", "always")
    with (
        stock_redis(tmp_path, port, *durable) as (server, _),
        serve(tmp_path, redis_url=f"redis://127.0.0.1:{port}", drain_seconds=PATIENCE) as command,
    ):
        job = running_job(command, SLOW)
        [worker] = command.children("quietframe_worker")
        server.kill()
        server.wait()
        os.kill(worker, signal.SIGTERM)
        command.process.terminate()
        with stock_redis(tmp_path, port, *durable) as (_, redis):
            assert command.process.wait(PATIENCE) == 0
            assert redis.hmget(keys.JOB + job, "status", "attempt") == [b"done", b"1"]


def test_a_job_that_outlasts_the_drain_is_not_blamed_for_it(tmp_path, redis_url):
    with serve(tmp_path, redis_url=redis_url, drain_seconds=2) as command:
        job = running_job(command, ENDLESS)
    with connect(redis_url) as redis:
        assert redis.hmget(keys.JOB + job, "status", "pardons") == [b"running", b"1"]


def test_systemd_accepts_the_unit(tmp_path):
    text = (Path(__file__).parents[2] / "deploy/quietframe.service").read_text()
    unit = tmp_path / "quietframe.service"
    unit.write_text(text.replace("/opt/quietframe/bin", str(Path(sys.executable).parent)))
    run = subprocess.run([installed("systemd-analyze"), "verify", unit], capture_output=True)
    assert run.returncode == 0 and b"quietframe" not in run.stdout + run.stderr, run
