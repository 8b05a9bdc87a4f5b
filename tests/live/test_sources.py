"""Whatever a camera answers over HTTP gives frames or a named error."""

import time
from contextlib import closing, suppress
from itertools import islice

import pytest

from quietframe import QuietframeError
from quietframe.live.address import parse_address
from quietframe.live.settings import LiveSettings
from quietframe.live.sources import http
from quietframe.video.pictures import as_part
from tests.live.rig import jpeg, number, web_camera
from tests.mutation import mutants
from tests.video.clips import make

CHALLENGE = 'Digest realm="r", nonce="n", algorithm=MD5, qop="auth"'


@pytest.fixture(scope="module")
def camera():
    with web_camera() as camera:
        yield camera


def first_frames(camera, *answer, count=1, stall_seconds=60):
    camera.answers["given"] = answer
    address = parse_address(f"http://u:p@{camera.place}/given", "It")
    settings = LiveSettings(max_pixels=10**5, stall_seconds=stall_seconds, poll_seconds=0.1)
    with closing(http.read(address, settings)) as items:
        return [item.decode()[0] for item in islice(items, count)]


def test_a_snapshot_of_no_stated_length_is_polled_without_its_thumbnail(camera):
    seen = first_frames(camera, 200, [jpeg(), jpeg(size=(64, 24))], count=3)
    assert [frame.width for frame in seen] == [128] * 3


def test_bare_jpegs_in_a_row_are_a_stream(camera):
    seen = first_frames(camera, 200, [jpeg(0), jpeg(1), jpeg(2)], count=4)
    assert [number(frame) for frame in seen] == [0, 1, 2]


def test_a_flowing_stream_of_other_video_is_not_called_silent(camera, tmp_path):
    def endless(data):
        while True:
            yield data
            time.sleep(0.05)

    with pytest.raises(QuietframeError, match="over RTSP"):
        first_frames(camera, 200, endless(make(tmp_path / "a.ts").read_bytes()), stall_seconds=2)


@pytest.mark.parametrize(
    "change", [('"auth"', '"auth-int"'), ("MD5", "SHA-3"), ("algorithm=MD5", "stale")]
)
def test_a_challenge_that_cannot_be_met_is_named(camera, change):
    with pytest.raises(QuietframeError, match="kind of Digest"):
        first_frames(camera, 401, b"", {"WWW-Authenticate": CHALLENGE.replace(*change)})


def test_a_damaged_challenge_gives_a_named_error(camera):
    for mutant in mutants(CHALLENGE.encode(), 100):
        offer = mutant.replace(b"\0", b"").decode("latin-1")
        with pytest.raises(QuietframeError):
            first_frames(camera, 401, b"", {"WWW-Authenticate": offer})


@pytest.mark.parametrize("kind", ["image/jpeg", "multipart/x-mixed-replace"])
def test_a_damaged_body_gives_a_playable_frame_or_a_named_error(camera, kind):
    picture, shown = jpeg(size=(64, 24)), 0
    for mutant in mutants(picture if kind == "image/jpeg" else as_part(picture) * 2, 60):
        with suppress(QuietframeError):
            (frame,) = first_frames(camera, 200, mutant, {"Content-Type": kind})
            assert frame.format.name == "yuv420p"
            shown += 1
    assert shown > 10
