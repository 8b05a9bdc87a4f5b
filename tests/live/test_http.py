"""One relay of HTTP cameras, good and bad, and the rules of its routes."""

import base64
import io
import socket
import time
from contextlib import ExitStack
from itertools import islice

import httpx
import pytest
from PIL import Image
from prometheus_client.parser import text_string_to_metric_families

from tests.deploy.processes import free_port, until
from tests.live.rig import (
    WebCamera,
    error,
    jpeg,
    relay,
    rtsp_answering,
    watching,
    web_camera,
)

LOGIN = f"admin:{WebCamera.PASSWORD}"
KEY = "k3y"


@pytest.fixture(scope="module")
def live(tmp_path_factory, service):
    folder = tmp_path_factory.mktemp("relay")
    (folder / "private.jpg").write_bytes(jpeg())
    large = io.BytesIO()
    Image.new("L", (400, 300)).save(large, "JPEG")
    answers = {
        "tofile": (302, b"", {"Location": (folder / "private.jpg").as_uri()}),
        "playlist": (200, b"#EXTM3U\n#EXTINF:1,\n%s\n" % bytes(folder / "private.jpg")),
        "large": (200, large.getvalue()),
    }
    began = time.monotonic()
    with ExitStack() as stack:
        web = stack.enter_context(web_camera(**answers))
        other, elsewhere = stack.enter_context(rtsp_answering("200 OK", "Public: DESCRIBE"))
        moved, _ = stack.enter_context(rtsp_answering("302 Moved", f"Location: rtsp://{other}/a"))
        asks = 'WWW-Authenticate: Basic realm="r"'
        locked, logins = stack.enter_context(rtsp_answering("401 Unauthorized", asks))
        lines = [
            "# The site's cameras",
            f"digest=http://{LOGIN}@{web.place}/stream/digest",
            f"basic=http://{LOGIN}@{web.place}/snapshot/basic?mail=a@b.example",
            f"wrong=http://{LOGIN}!@{web.place}/wrong/digest",
            f"absent=http://{LOGIN}@127.0.0.1:{free_port()}/?password={WebCamera.PASSWORD}",
            f"moved=rtsp://{LOGIN}@{moved}/a",
            f"locked=rtsp://{LOGIN}@{locked}/a",
            *(f"{name}=http://{web.place}/{name}" for name in [*answers, "cut", "odd"]),
        ]
        (folder / "cameras").write_text("\n".join(lines))
        flags = "--cameras", folder / "cameras", "--server", service.base_url
        limits = {"max_pixels": 100_000, "max_viewers": 2, "stall_seconds": 3}
        live = stack.enter_context(
            relay(folder, *flags, api_keys=KEY, log_level="debug", poll_seconds=0.2, **limits)
        )
        live.http.headers["Authorization"] = f"Bearer {KEY}"
        live.began, live.elsewhere, live.logins = began, elsewhere, logins
        yield live
        told = live.http.get("/health").text + live.http.get("/metrics").text
    assert "w#rd" not in told + live.output
    assert "w%23rd" not in told + live.output


def latest(live, name):
    answer = until(lambda: (got := live.http.get(f"/{name}.jpg")).is_success and got)
    return Image.open(io.BytesIO(answer.content))


@pytest.mark.parametrize("name", ["digest", "basic"])
def test_mjpeg_and_snapshots_are_cleaned_behind_a_password_with_punctuation(live, name):
    until(lambda: live.camera(name)["frames_out"] > 3)
    assert error(latest(live, name)) < 0.5 * error(Image.open(io.BytesIO(jpeg())))


def test_a_cut_jpeg_is_counted_and_never_shown(live):
    until(lambda: live.camera("cut")["frames_damaged"] > 2)
    assert error(latest(live, "cut")) < error(Image.open(io.BytesIO(jpeg())))
    assert live.camera("cut")["frames_out"] <= live.camera("cut")["frames_in"] / 2 + 1


def test_a_key_may_be_the_password_in_an_address_and_any_size_plays(live):
    live.wait_for("odd")
    with watching(f"{live.url}/odd.ts".replace("//", f"//any:{KEY}@")) as stream:
        seen = list(islice(stream, 3))
    assert {(f.width, f.height, f.format.name) for f in seen} == {(126, 94, "yuv420p")}


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("wrong", "wrong_password"),
        ("locked", "wrong_password"),
        ("absent", "unreachable"),
        ("tofile", "redirected"),
        ("moved", "redirected"),
        ("playlist", "not_an_image"),
        ("large", "too_many_pixels"),
    ],
)
def test_a_camera_that_cannot_be_read_says_why(live, name, code):
    until(lambda: live.fault(name) == code)
    answer = live.http.get(f"/{name}.jpg")
    assert (answer.status_code, answer.json()["code"]) == (503, "camera_away")
    assert live.camera(name)["frames_out"] == 0


def test_a_redirect_draws_no_request_and_a_refused_password_is_sent_once(live):
    until(
        lambda: live.fault("moved") == "redirected" and live.camera("absent")["reconnections"] > 2
    )
    assert not live.elsewhere
    sent = f"Authorization: Basic {base64.b64encode(LOGIN.encode()).decode()}\r\n"
    assert [sent in request for request in live.logins[:2]] == [False, True]
    assert len(live.logins) <= 2 * (1 + (time.monotonic() - live.began > 60))


def test_without_the_key_only_a_nameless_health_is_told(live):
    live.wait_for("digest")
    with httpx.Client(base_url=live.url, trust_env=False, timeout=60) as stranger:
        for path in ("digest.ts", "digest.mjpeg", "digest.jpg", "nobody.jpg", "metrics"):
            assert stranger.get(path).status_code == 401
        assert stranger.get("digest.jpg", auth=("any", "guess")).status_code == 401
        assert stranger.get("health/live").status_code == 200
        health = stranger.get("health")
    assert (health.status_code, health.json()["status"]) == (200, "degraded")
    assert "digest" not in health.text


def test_unknown_routes_are_problems(live):
    for path in ("/", "/nobody.ts", "/digest.mp4"):
        assert live.http.get(path).json()["code"] == "not_found"
    assert live.http.post("/digest.jpg").json()["code"] == "method_not_allowed"


def test_viewers_are_limited_and_only_what_they_watch_is_coded(live):
    until(lambda: not live.camera("odd")["viewers"])
    live.wait_for("digest")
    assert live.camera("digest")["frames_coded"] == 0
    with socket.create_connection(("127.0.0.1", httpx.URL(live.url).port)) as idle:
        idle.sendall(f"GET /digest.mjpeg HTTP/1.0\r\nAuthorization: Bearer {KEY}\r\n\r\n".encode())
        until(lambda: live.camera("digest")["frames_coded"])
        with live.http.stream("GET", "/digest.mjpeg") as reader:
            assert live.http.get("/digest.ts").json()["code"] == "viewers_full"
            assert next(reader.iter_raw()).startswith(b"--quietframe\r\nContent-Type: image/jpeg")
    until(lambda: not live.camera("digest")["viewers"])
    left = live.camera("digest")
    until(lambda: live.camera("digest")["frames_out"] > left["frames_out"] + 4)
    assert live.camera("digest")["frames_coded"] <= left["frames_coded"] + 1


def test_metrics_tell_of_each_camera(live):
    def read():
        families = text_string_to_metric_families(live.http.get("/metrics").text)
        return {
            (sample.name.removeprefix("quietframe_live_"), sample.labels["camera"]): sample.value
            for family in families
            for sample in family.samples
        }

    until(lambda: read()["reconnections_total", "absent"])
    values = until(lambda: (values := read())["up", "digest"] and values)
    assert values["up", "absent"] == 0 < values["reconnections_total", "absent"]
    handled = values["frames_out_total", "digest"] + values["frames_dropped_total", "digest"]
    assert 0 < handled <= values["frames_in_total", "digest"] + 2
    assert values["quality_after", "digest"] > values["quality_before", "digest"]
    assert values["delay_seconds", "digest"] > 0


def test_a_service_comes_to_know_the_cameras(live, service):
    until(lambda: service.get("/v1/cameras/digest").is_success)
    assert service.get("/v1/cameras/wrong").status_code == 404
