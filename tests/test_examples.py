import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import cv2
import httpx
import numpy as np

import quietframe
from tests import scenes
from tests.deploy.processes import environment, free_port, photo, serve, until
from tests.stand_in import stand_in

EXAMPLES = Path(__file__).parent.parent / "examples"
CLEAN = scenes.colour()
FRAMES = [scenes.noisy(CLEAN, 15, seed)[..., ::-1] for seed in range(4)]


def run(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True)


def psnr_of(path):
    return scenes.psnr(CLEAN, cv2.imread(str(path), cv2.IMREAD_COLOR_RGB))


def test_the_capture_loop_cleans_frames_and_keeps_their_colours(tmp_path):
    for number, frame in enumerate(FRAMES):
        cv2.imwrite(str(tmp_path / f"{number}.png"), frame)
    run("capture.py", tmp_path / "%d.png", tmp_path / "out")
    assert psnr_of(tmp_path / "out/000003.png") > 33


def test_the_poller_outlives_a_login_page_and_gains_from_fusion(service, tmp_path):
    answers = [cv2.imencode(".png", np.ascontiguousarray(frame))[1].tobytes() for frame in FRAMES]
    answers.insert(1, b"<html>Log in</html>")
    with stand_in(lambda *_: (200, {}, answers.pop(0))) as camera:
        flags = ["--server", service.base_url, "--frames", 5, "--seconds", 0, "--camera", "polled"]
        finished = run("snapshots.py", camera, tmp_path, *flags)
    assert "HTML" in finished.stderr
    assert psnr_of(tmp_path / "000004.png") > psnr_of(tmp_path / "000000.png") + 2


def test_the_receiver_takes_the_services_webhooks_and_no_others(tmp_path):
    port, secret = free_port(), "a-secret-that-is-long-enough"
    url = f"http://127.0.0.1:{port}/"

    def forged():
        with suppress(httpx.TransportError):
            return httpx.post(url, content=b"{}", headers={"webhook-signature": "v1,x"}).status_code

    command = [sys.executable, EXAMPLES / "webhook.py", str(port)]
    with (tmp_path / "heard").open("w") as heard:
        receiver = subprocess.Popen(command, env=environment(webhook_secret=secret), stdout=heard)
    try:
        assert until(forged) == 401
        with serve(
            tmp_path, workers=0, webhook_secret=secret, webhook_hosts="127.0.0.1"
        ) as service:
            client = quietframe.Client(str(service.http.base_url))
            job = client.cancel(client.submit(photo()[1], webhook=url))
            assert until((tmp_path / "heard").read_text) == f"job.cancelled {job.id}\n"
    finally:
        receiver.kill()
        receiver.wait()
