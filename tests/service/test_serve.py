import os
import signal
import socket
import stat
from concurrent.futures import ThreadPoolExecutor

from tests.deploy.processes import PATIENCE, living, photo, quietframe, serve, until

_, PNG = photo()


def test_ctrl_c_answers_those_who_wait_and_leaves_no_process(tmp_path):
    with serve(tmp_path, workers=0) as command, ThreadPoolExecutor() as pool:
        children = command.children()
        waiting = pool.submit(command.http.post, "/v1/denoise", content=PNG)
        until(lambda: 'queue_depth{queue="live"} 1' in command.http.get("/metrics").text)
        command.process.send_signal(signal.SIGINT)
        assert command.process.wait(PATIENCE) == 0
        assert waiting.result().status_code == 504
        assert children and not set(children) & set(living())
        assert "Traceback" not in command.output


def test_sigkill_leaves_no_process_and_the_next_start_finishes_the_job(tmp_path):
    data_dir = tmp_path / ("a long name? 100% #" * 8)
    data_dir.mkdir(mode=0o755)
    with serve(tmp_path, data_dir=data_dir) as command:
        location = command.http.post("/v1/jobs", content=PNG).headers["Location"]
        children = command.children()
        command.process.kill()
        assert len(children) >= 2
        until(lambda: not set(children) & set(living()))
    assert stat.S_IMODE(data_dir.stat().st_mode) == 0o700

    with serve(tmp_path, data_dir=data_dir) as command:
        until(lambda: command.http.get(location, params={"wait": 5}).json()["status"] == "done")
        children = command.children()
        command.process.terminate()
        assert command.process.wait(PATIENCE) == 0
        assert not set(children) & set(living())


def test_a_data_folder_is_refused_to_a_second_serve_and_outlives_its_redis(tmp_path):
    with serve(tmp_path, workers=0) as first:
        with quietframe(tmp_path, "serve", port=0, data_dir=tmp_path / "data") as second:
            assert second.process.wait(PATIENCE) == 1
            assert "data_dir_in_use" in second.output
        location = first.http.post("/v1/jobs", content=PNG).headers["Location"]
        os.kill(first.children()[0], signal.SIGKILL)
        until(lambda: "restarting" in first.output and first.http.get(location).is_success)


def test_a_port_in_use_is_reported_in_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with quietframe(tmp_path, "serve", "--port", port, data_dir=tmp_path) as command:
            assert command.process.wait(PATIENCE) == 1
            [line] = command.output.splitlines()
            assert f"port {port}" in line


def test_a_scorer_that_does_not_load_stops_the_start(tmp_path):
    scorer = tmp_path / "scorer.onnx"
    scorer.write_text("not a model")
    with quietframe(tmp_path, "serve", port=0, data_dir=tmp_path, scorer=scorer) as command:
        assert command.process.wait(PATIENCE) == 1
        assert "invalid_scorer" in command.output


def test_without_redis_requests_get_503(tmp_path):
    with serve(tmp_path, "--redis-url", f"unix://{tmp_path}/absent", workers=0) as command:
        for response in command.http.get("/health"), command.http.post("/v1/jobs", content=PNG):
            assert (response.status_code, response.json()["code"]) == (503, "redis_unavailable")
        assert command.http.get("/health/live").status_code == 200
