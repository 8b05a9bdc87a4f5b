"""Several services and workers on a stock Redis, and the loss of everything at once."""

import os
import signal
from contextlib import ExitStack

from tests.deploy.processes import free_port, photo, quietframe, serve, stock_redis, until

_, PNG = photo()


def ended(http, location):
    return until(
        lambda: (body := http.get(f"{location}?wait=5").json()).get("finished_at") and body
    )


def test_two_services_and_two_workers_share_a_redis_through_its_faults(tmp_path):
    port, durable = free_port(), ("--appendonly", "yes", "--appendfsync", "no")
    url = f"redis://127.0.0.1:{port}/0"
    with ExitStack() as running:
        enter = running.enter_context
        server, _ = enter(stock_redis(tmp_path, port, *durable))
        workers = [enter(quietframe(tmp_path, "worker", redis_url=url, processes=1)) for _ in "ab"]
        one, two = (enter(serve(tmp_path, redis_url=url, workers=0)).http for _ in "ab")
        until(lambda: one.get("/health").json().get("workers") == 2)
        batch = one.post("/v1/batches", files=[("image", PNG)] * 20).headers["Location"]
        job = two.post("/v1/jobs", content=PNG).headers["Location"]

        server.kill()
        server.wait()
        for response in one.get("/health"), two.post("/v1/jobs", content=PNG):
            assert (response.status_code, response.json()["code"]) == (503, "redis_unavailable")
        _, redis = enter(stock_redis(tmp_path, port, *durable))
        assert ended(two, batch)["counts"] == {"done": 20}
        assert ended(one, job)["status"] == "done"
        until(
            lambda: (
                one.post("/v1/denoise?lambda=5", content=PNG).is_success
                and all('"done"' in worker.output for worker in workers)
            )
        )

        redis.config_set("maxmemory", 1)
        for response in one.get("/health"), two.post("/v1/jobs", content=PNG):
            assert (response.status_code, response.json()["code"]) == (503, "redis_full")
        assert one.get(f"{job}/image").status_code == 200
        redis.config_set("maxmemory", 0)
        assert two.post("/v1/denoise", content=PNG).status_code == 200
        for worker in workers:
            worker.process.terminate()


def test_after_a_sigkill_of_everything_no_job_or_result_is_lost(tmp_path):
    with serve(tmp_path) as command:
        http = command.http
        command.wait_until_healthy()
        finished = http.post("/v1/jobs", content=PNG).headers["Location"]
        image = http.get(f"{finished}/image?wait=60").content
        batch = http.post("/v1/batches", files=[("image", PNG)] * 8).headers["Location"]
        processes = [*command.children(), command.process.pid]
        jobs = [http.post("/v1/jobs", content=PNG).headers["Location"] for _ in range(3)]
        for pid in reversed(processes):
            os.kill(pid, signal.SIGSTOP)
        for pid in processes:
            os.kill(pid, signal.SIGKILL)

    with serve(tmp_path) as command:
        assert command.http.get(f"{finished}/image").content == image
        assert ended(command.http, batch)["counts"] == {"done": 8}
        assert {ended(command.http, job)["status"] for job in jobs} == {"done"}
