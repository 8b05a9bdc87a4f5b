"""One relay of several cameras behind MediaMTX, with ffmpeg as the viewer."""

import io
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from itertools import islice, pairwise

import av
import numpy as np
import pytest
from PIL import Image

from benchmarks.rtsp import Replay, rtsp_server
from quietframe import QuietframeError
from quietframe.live.address import parse_address
from quietframe.live.settings import LiveSettings
from quietframe.live.sources import rtsp
from tests.deploy.processes import PATIENCE, certify, environment, free_port, quietframe, until
from tests.live.rig import FPS, LOOP, error, needs_rtsp, number, recording, relay, watching
from tests.video.clips import frames

pytestmark = needs_rtsp

PASSWORD = "p@ss#word"
USERS = [
    {"user": "any", "permissions": [{"action": "publish"}, {"action": "read", "path": "~^out"}]},
    {"user": "admin", "pass": PASSWORD, "permissions": [{"action": "read"}]},
]


@pytest.fixture(scope="module")
def place():
    with rtsp_server(authInternalUsers=USERS, rtspAuthMethods=["digest"]) as place:
        yield place


@pytest.fixture(scope="module")
def gate(place):
    with Replay(recording(), f"rtsp://{place}/gate", sound=True):
        yield f"rtsp://admin:{PASSWORD}@{place}/gate"


@pytest.fixture(scope="module")
def live(place, gate, tmp_path_factory):
    cameras = [f"gate={gate}", f"locked=rtsp://admin:not-{PASSWORD}@{place}/gate"]
    cameras += [f"{name}={gate.replace('/gate', f'/{name}')}" for name in ("yard", "hevc")]
    folder = tmp_path_factory.mktemp("relay")
    with (
        Replay(recording("libx265"), f"rtsp://{place}/hevc"),
        relay(folder, cameras=" ".join(cameras), stall_seconds=2.5) as live,
    ):
        live.wait_for("gate")
        yield live
    assert PASSWORD not in live.output
    assert "%23word" not in live.output


def save(path, *source, count=20, **more):
    command = ["ffmpeg", "-v", "error", "-analyzeduration", "500000", *source, "-c", "copy"]
    command += ["-frames:v", str(count), str(path)]
    return subprocess.run(command, timeout=PATIENCE, **more).returncode == 0


def check_film(path):
    """It is the gate's, cleaned, with each frame at its own time, and with the tone."""
    seen = frames(path)
    assert b", method temporal" in path.read_bytes()
    for one, other in pairwise(seen):
        passed = (other.time - one.time) * FPS
        assert passed == pytest.approx(round(passed), abs=0.02)
        assert (number(one) + round(passed)) % LOOP == number(other)
    assert error(seen[-1].to_ndarray(format="rgb24")) < 0.6 * sent_error()
    with av.open(path) as file:
        assert (file.streams.video[0].name, file.streams.audio[0].name) == ("h264", "aac")
        heard = list(file.decode(audio=0))
    samples = np.concatenate([frame.to_ndarray()[0] for frame in heard])
    pitch = np.abs(np.fft.rfft(samples)).argmax() * heard[0].rate / len(samples)
    assert pitch == pytest.approx(440, abs=5)
    assert heard[-1].time == pytest.approx(seen[-1].time, abs=1)


def sent_error():
    decoder = av.CodecContext.create("h264", "r")
    shown = [f for data, _ in recording().packets for f in decoder.decode(av.Packet(data))]
    return error(shown[-1].to_ndarray(format="rgb24"))


def test_ffmpeg_records_a_cleaned_stream_with_its_times_and_sound(live, tmp_path):
    assert save(tmp_path / "gate.mkv", "-i", f"{live.url}/gate.ts")
    check_film(tmp_path / "gate.mkv")


def test_h265_comes_out_as_mjpeg_and_as_a_latest_frame(live, tmp_path):
    live.wait_for("hevc")
    assert save(tmp_path / "hevc.mkv", "-i", f"{live.url}/hevc.mjpeg", count=4)
    assert len({number(frame) for frame in frames(tmp_path / "hevc.mkv")}) == 4
    latest = live.http.get("/hevc.jpg")
    assert latest.headers["Cache-Control"] == "no-store"
    assert Image.open(io.BytesIO(latest.content)).info["comment"].startswith(b"Quietframe ")
    assert error(Image.open(io.BytesIO(latest.content))) < 0.6 * sent_error()


def test_a_wrong_password_is_named_and_not_tried_again_soon(live):
    until(lambda: live.fault("locked") == "wrong_password")
    answer = live.http.get("/locked.jpg")
    assert answer.status_code == 503
    assert "password is wrong" in answer.json()["detail"]
    assert "locked is away. The user name or password is wrong or missing. Next try in 60" in (
        live.output
    )
    assert "word@" not in live.http.get("/health").text + live.http.get("/metrics").text


def test_one_viewer_outlasts_all_that_a_camera_does_and_the_others_do_not_notice(live, place):
    until(lambda: live.fault("yard") == "not_found")
    assert live.http.get("/yard.ts").status_code == live.http.get("/yard.jpg").status_code == 503
    assert live.http.get("/health").json()["status"] == "degraded"
    before, seen = live.camera("gate"), []

    def watch_until(condition):
        deadline = time.monotonic() + PATIENCE
        for frame in stream:
            seen.append(frame)
            if condition(frame):
                return
            assert time.monotonic() < deadline
        pytest.fail("The stream ended.")

    with ExitStack() as viewing:
        with Replay(recording(), f"rtsp://{place}/yard") as camera:
            live.wait_for("yard")
            began, stream = time.monotonic(), viewing.enter_context(watching(f"{live.url}/yard.ts"))
            for camera.clock_shift in (3600, 0):
                seen += islice(stream, 8)
            camera.damaging = True
            watch_until(lambda _: live.camera("yard")["frames_damaged"])
            camera.damaging, camera.recording = False, recording(width=96)
            watch_until(lambda frame: frame.width == 96)

            camera.silent = True
            until(lambda: live.fault("yard") == "stalled")
            assert live.http.get("/yard.jpg").status_code == 503
        with Replay(recording(), f"rtsp://{place}/yard"):
            watch_until(lambda frame: frame.width == 128)
            seen += islice(stream, 3)
            passed = time.monotonic() - began
            assert live.http.get("/yard.jpg").status_code == 200

    steps = np.diff([frame.time for frame in seen])
    assert steps.min() > 0
    assert steps.max() > 2  # The absence is as long as it was.
    assert steps.sum() == pytest.approx(passed, abs=5)
    assert live.camera("gate")["reconnections"] == before["reconnections"]
    assert live.camera("gate")["frames_out"] > before["frames_out"]


@pytest.mark.parametrize("codec", ["libx264", "libx265"])
def test_the_last_frame_before_a_stall_does_not_come_late_as_a_new_one(place, codec):
    address, arrivals = f"rtsp://{place}/out-{codec}", []
    with Replay(recording(codec), address) as camera, pytest.raises(QuietframeError) as raised:
        for coded in rtsp.read(parse_address(address, "It"), LiveSettings(stall_seconds=2)):
            camera.silent = True
            arrivals.append(coded.arrived)
    assert raised.value.code == "stalled"
    assert arrivals[-1] - arrivals[0] < 2


def read_some(address, **settings):
    with closing(rtsp.read(parse_address(address, "It"), LiveSettings(**settings))) as packets:
        return len(list(islice(packets, 5)))


def test_a_camera_is_read_over_udp():
    port = free_port() // 2 * 2  # RTP takes an even port, and RTCP the next.
    udp = {"rtpAddress": f"127.0.0.1:{port}", "rtcpAddress": f"127.0.0.1:{port + 1}"}
    with (
        rtsp_server(rtspTransports=["tcp", "udp"], **udp) as place,
        Replay(recording(), f"rtsp://{place}/gate"),
    ):
        assert read_some(f"rtsp://{place}/gate", rtsp_transport="udp") == 5


def test_a_camera_that_signs_its_own_certificate_is_read_over_tls(tmp_path):
    secure, folder = f"127.0.0.1:{free_port()}", certify(tmp_path)
    keys = {"rtspServerKey": f"{folder}/key.pem", "rtspServerCert": f"{folder}/fullchain.pem"}
    with (
        rtsp_server(rtspEncryption="optional", rtspsAddress=secure, **keys) as place,
        Replay(recording(), f"rtsp://{place}/gate"),
    ):
        assert read_some(f"rtsps://{secure}/gate") == 5


def test_a_pipe_gets_mpeg_ts_and_its_closing_ends_the_relay(gate, tmp_path):
    command = [sys.executable, "-m", "quietframe", "live", gate, "-o", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment(threads=1)) as process:
        try:
            assert save(tmp_path / "piped.mkv", "-i", "-", stdin=process.stdout)
            process.stdout.close()
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()
    check_film(tmp_path / "piped.mkv")


def test_a_camera_is_published_to_an_rtsp_server(gate, place, tmp_path):
    out = f"rtsp://{place}/out"
    with quietframe(tmp_path, "live", gate, "-o", out) as command:
        until(lambda: "being published" in command.output or command.process.poll() is not None)
        assert save(tmp_path / "published.mkv", "-rtsp_transport", "tcp", "-i", out)
    assert command.process.returncode == 0
    check_film(tmp_path / "published.mkv")
