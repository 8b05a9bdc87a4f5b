"""Addresses as people write them, and mistakes on the command line."""

from urllib.parse import quote

import pytest
from click.testing import CliRunner

from quietframe.cli import main
from quietframe.errors import Misuse
from quietframe.live.address import parse_address, parse_cameras
from tests.cli.commands import run
from tests.deploy.processes import environment
from tests.mutation import mutants


@pytest.mark.parametrize(
    ("text", "login", "place"),
    [
        ("rtsp://cam", None, "cam"),
        ("RTSP://u:p@ss:w#r?d@cam:554/a?b=1", ("u", "p@ss:w#r?d"), "cam:554/a?b=1"),
        ("rtsp://u:p%40ss%2F100%@[::1]:554/a", ("u", "p@ss/100%"), "[::1]:554/a"),
        ("rtsp://u:a/b@cam/a", ("u", "a/b"), "cam/a"),
        ("http://cam:80/a?to=me@other.example", None, "cam:80/a?to=me@other.example"),
        ("http://u:p@cam/a?to=me@other.example", ("u", "p"), "cam/a?to=me@other.example"),
        ("rtsp://cam/user=u&password=p@ss&channel=1", None, "cam/user=u&password=p@ss&channel=1"),
        ("http://u:@cam/", ("u", ""), "cam/"),
    ],
)
def test_a_password_may_be_written_as_it_is(text, login, place):
    address = parse_address(text, "It")
    assert (address.login, address.place) == (login, place)
    assert place not in repr(address)


@pytest.mark.parametrize("password", ["12/secret", "p@secret/1", "/secret@x/"])
def test_half_a_password_is_not_taken_for_a_host(password):
    text = f"rtsp://u:{password}@cam.example:554/a?b=1"
    with pytest.raises(Misuse, match="%2F") as raised:
        parse_address(text, "It")
    assert "secret" not in str(raised.value)
    assert parse_address(text.replace(password, quote(password, "@")), "It").login[1] == password


CAMERA = "rtsp://u:secret@127.0.0.1:1/a"


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ([], "Name a camera"),
        (["a=file:///secret.mp4"], "Camera 1 is not an address"),
        (["a=rtsp://u:secret@127.0.0.1:99999/"], "Camera 1 is not an address"),
        ([f"a={CAMERA}", CAMERA], "Camera 2 is not NAME=ADDRESS"),
        ([f"a/b={CAMERA}"], "Camera 1 is not NAME=ADDRESS"),
        ([f"a={CAMERA}", f"a={CAMERA}"], "Two cameras are named a"),
        ([CAMERA.replace("secret", "secret" * 30)], "over 127 characters"),
        (["--cameras", CAMERA], "--cameras cannot be read"),
        ([f"a={CAMERA}", f"b={CAMERA}", "-o", "-"], "-o takes one camera"),
        ([CAMERA, "-o", "secret.mp4"], "-o takes - for a pipe"),
        ([CAMERA, "--crf", "99"], "crf"),
    ],
)
def test_a_mistake_is_named_without_the_address(arguments, told):
    result = CliRunner().invoke(main, ["live", *arguments])
    assert result.exit_code == 2
    assert told in result.output
    assert "secret" not in result.output


def test_it_needs_keys_to_listen_beyond_loopback(tmp_path):
    done = run(tmp_path, "live", CAMERA, "--host", "0.0.0.0", "--port", "0", env=environment())
    assert done.returncode == 1
    assert b"Set QUIETFRAME_API_KEYS" in done.stderr


def test_a_mangled_address_is_read_back_the_same_or_refused_unquoted():
    read = 0
    for mutant in mutants(b"rtsp://u:s3cret@x#@cam.example:554/a?b=1", 2000):
        try:
            address = parse_address(mutant.decode(errors="surrogateescape"), "It")
        except Misuse as error:
            assert "s3cret" not in str(error)
        else:
            again = parse_address(address.for_ffmpeg(), "It")
            assert (again.scheme, again.place) == (address.scheme, address.place)
            read += 1
    assert read > 200


def test_a_mangled_list_gives_names_that_fit_a_route_or_is_refused_unquoted():
    read = 0
    for mutant in mutants(b"gate=rtsp://u:s3cret@cam/a yard-2=http://cam/b?key=s3cret", 1000):
        try:
            cameras = parse_cameras(mutant.decode(errors="surrogateescape").split())
        except Misuse as error:
            assert "s3cret" not in str(error)
        else:
            assert all(name == quote(name, "") for name in cameras)
            read += 1
    assert read > 50
