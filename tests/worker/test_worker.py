import os
import signal

from tests.deploy.processes import PATIENCE, photo, quietframe, serve, until

_, PNG = photo(side=300)


def test_a_worker_needs_a_redis_url(tmp_path):
    with quietframe(tmp_path, "worker") as worker:
        assert worker.process.wait(PATIENCE) == 2
        assert "--redis-url" in worker.output


def test_a_worker_outlives_a_failed_job_is_replaced_when_killed_and_drains(tmp_path, redis_url):
    with (
        serve(tmp_path, "--redis-url", redis_url, "--workers", 0) as service,
        quietframe(
            tmp_path,
            "worker",
            "--redis-url",
            redis_url,
            "--processes",
            1,
            max_whole_frame_pixels=100,
            drain_seconds=PATIENCE,
        ) as worker,
    ):
        http = service.http
        service.wait_until_healthy()
        first = worker.children("quietframe_worker")[0]
        failed = http.post("/v1/denoise?search=paper", content=PNG)
        assert (failed.status_code, failed.json()["code"]) == (413, "frame_too_large")
        assert http.get(failed.headers["Location"]).json()["error"] == failed.json()

        os.kill(first, signal.SIGKILL)
        location = http.post("/v1/jobs?lambda=9&iterations=1000", content=PNG).headers["Location"]
        until(lambda: http.get(location).json()["status"] != "queued")
        worker.process.terminate()
        assert worker.process.wait(PATIENCE) == 0
        assert http.get(location).json()["status"] == "done"
        assert "Traceback" not in worker.output
