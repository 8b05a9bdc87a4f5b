"""Whatever a camera answers over HTTP gives frames or a named error."""

from contextlib import closing, suppress

import pytest

from quietframe import QuietframeError
from quietframe.live.address import parse_address
from quietframe.live.settings import LiveSettings
from quietframe.live.sources import http
from quietframe.video.pictures import as_part
from tests.live.rig import jpeg, web_camera
from tests.mutation import mutants

CHALLENGE = 'Digest realm="r", nonce="n", algorithm=MD5, qop="auth"'


@pytest.fixture(scope="module")
def camera():
    with web_camera() as camera:
        yield camera


def first_frame(camera, *answer):
    camera.answers["given"] = answer
    address = parse_address(f"http://u:p@{camera.place}/given", "It")
    with closing(http.read(address, LiveSettings(max_pixels=10**5, stall_seconds=60))) as items:
        return next(items).decode()[0]


@pytest.mark.parametrize(
    "change", [('"auth"', '"auth-int"'), ("MD5", "SHA-3"), ("algorithm=MD5", "stale")]
)
def test_a_challenge_that_cannot_be_met_is_named(camera, change):
    with pytest.raises(QuietframeError, match="kind of Digest"):
        first_frame(camera, 401, b"", {"WWW-Authenticate": CHALLENGE.replace(*change)})


def test_a_damaged_challenge_gives_a_named_error(camera):
    for mutant in mutants(CHALLENGE.encode(), 100):
        offer = mutant.replace(b"\0", b"").decode("latin-1")
        with pytest.raises(QuietframeError):
            first_frame(camera, 401, b"", {"WWW-Authenticate": offer})


@pytest.mark.parametrize("kind", ["image/jpeg", "multipart/x-mixed-replace"])
def test_a_damaged_body_gives_a_playable_frame_or_a_named_error(camera, kind):
    picture, shown = jpeg(size=(64, 24)), 0
    for mutant in mutants(picture if kind == "image/jpeg" else as_part(picture) * 2, 60):
        with suppress(QuietframeError):
            assert first_frame(camera, 200, mutant, {"Content-Type": kind}).format.name == "yuv420p"
            shown += 1
    assert shown > 10
