"""The framings that cameras and recorders save, and their rates."""

import calendar
import struct
from contextlib import suppress
from fractions import Fraction
from itertools import islice

import av
import numpy as np
import pytest

from quietframe import QuietframeError, Settings
from quietframe.video.kinds import is_video
from quietframe.video.reading import open_clip
from tests.imaging.samples import animation, saved
from tests.mutation import mutants
from tests.video.clips import (
    QUIET_X265,
    clean,
    frames,
    levels,
    make,
    muxed,
    noisy,
    ramp,
    times,
    told,
)

ALL = list(range(8))


def jpegs():
    return [saved(noisy(1, image, 3)[0], "JPEG", quality=95) for image in ramp()]


def packets(tmp_path, codec="libx264"):
    def in_order(file, video):
        video.codec_context.max_b_frames = 0

    name = "raw.h264" if codec == "libx264" else "raw.hevc"
    with av.open(make(tmp_path / name, ramp(), codec=codec, edit=in_order)) as file:
        return [bytes(packet) for packet in file.demux() if packet.size]


def hxvs(pictures, start=b"HXVS", sound=True):
    data = struct.pack("<4sII4x", start, 64, 64)
    for n, picture in enumerate(pictures):
        data += struct.pack("<4sIII", b"HXVF", len(picture), 50_000 + 80 * n, 1 + bool(n)) + picture
        if sound:
            data += struct.pack("<4sII8x", b"HXAF", 644, 50_000 + 80 * n) + b"\xd5" * 640
    return data


def raw_rate(path):
    with av.open(path) as file:
        return file.streams.video[0].codec_context.framerate


def written(path, data):
    path.write_bytes(data)
    assert is_video(path)
    return path


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.webm", "libvpx"),
        ("a.webm", "libvpx-vp9"),
        ("a.asf", "wmv2"),
        ("a.flv", "flv"),
        ("a.mpg", "mpeg2video"),
        *[(f"a.{suffix}", "libx265") for suffix in ("hevc", "mp4", "mkv", "ts")],
    ],
)
def test_each_listed_kind_is_read_by_its_bytes_without_complaint(tmp_path, name, codec):
    source = written(tmp_path / "a", make(tmp_path / name, ramp(), codec=codec).read_bytes())
    output, warnings = told(source, ".mp4")
    assert (levels(output), warnings) == (ALL, {})
    assert np.diff(times(output)) == pytest.approx([0.1] * 7, abs=0.002)


@pytest.mark.parametrize(("codec", "number"), [("libx264", 8), ("libx265", 12)])
def test_a_dahua_recording_keeps_its_times_and_its_date(tmp_path, codec, number):
    date = 26 << 26 | 1 << 22 | 31 << 17 | 23 << 12 | 59 << 6 | 8
    data, facts = b"", bytes([0x80, 0, 8, 8, 0x81, 0, number, 10])
    for n, picture in enumerate(packets(tmp_path, codec)):
        size = 40 + len(picture)
        head = struct.pack("<4sB3xIIIHBx", b"DHAV", 0xFC if n else 0xFD, n, size, date, 100 * n, 8)
        data += head + facts + picture + struct.pack("<4sI", b"dhav", size)
    output, warnings = clean(written(tmp_path / "a", data), ".mp4")
    assert (levels(output), times(output), warnings) == (ALL, [n / 10 for n in ALL], [])
    since_1904 = calendar.timegm((2026, 1, 31, 23, 59, 8)) + 2_082_844_800
    assert b"mvhd\0\0\0\0" + since_1904.to_bytes(4) in output.read_bytes()


@pytest.mark.parametrize(
    ("start", "codec", "sound"), [(b"HXVS", "libx264", True), (b"HXVT", "libx265", False)]
)
def test_an_ip_cameras_own_framing_keeps_its_times_and_sound(tmp_path, start, codec, sound):
    source = written(tmp_path / "a", hxvs(packets(tmp_path, codec), start, sound))
    output, warnings = clean(source, ".mov")
    assert (levels(output), warnings) == (ALL, [])
    assert times(output) == pytest.approx([0.08 * n for n in ALL])
    with av.open(output) as file:
        assert [track.name for track in file.streams.audio] == ["pcm_alaw"] * sound


@pytest.mark.parametrize(
    ("opening", "part"),
    [
        (b"", b""),
        (b"", b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: 1\r\n\r\n"),
        (b"", b"\n--my boundary\n\n"),
        (
            b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace;boundary=b\r\n\r\n",
            b"\r\nb\r\ncontent-type:image/jpg\r\nX-Timestamp: 12.5\r\n\r\n",
        ),
    ],
)
def test_jpegs_in_a_row_are_read_whatever_lies_between_them(tmp_path, opening, part):
    source = written(tmp_path / "a.bin", opening + b"".join(part + jpeg for jpeg in jpegs()))
    output, warnings = told(source, ".mp4", lam=0, fps=4)
    assert (levels(output), times(output)) == (ALL, [n / 4 for n in ALL])
    assert ["X-Timestamp" in message for message in warnings.values()] == [True] * bool(opening)
    assert "no frame rate" in told(source, ".mp4")[1]["rate_assumed"]


def test_a_photo_without_a_name_is_no_video(tmp_path):
    for data in (jpegs()[0], animation(ramp(2), "MPO")):
        (tmp_path / "a").write_bytes(data)
        assert not is_video(tmp_path / "a")


@pytest.mark.parametrize("ending", [b"", b"\xff\xd9"])
@pytest.mark.parametrize("container", [None, "avi"])
def test_a_cut_jpeg_is_left_out_and_named_and_the_rest_keep_their_times(
    tmp_path, container, ending
):
    parts = jpegs()
    parts[5] = parts[5][:-200] + ending
    source = written(tmp_path / "a.mjpeg", b"".join(parts))
    if container:
        muxed(source, container, "mjpeg", parts)
    output, warnings = told(source, ".mp4")
    kept = [n for n in ALL if n != 5]
    assert (levels(output), times(output)) == (kept, [n / 25 for n in kept])
    assert "near frame 6" in warnings["damaged_video"]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts", ".avi", ".h264"])
def test_raw_h264_states_the_rate_and_not_the_clock(tmp_path, suffix):
    assert raw_rate(clean(make(tmp_path / f"a{suffix}", ramp()), ".h264")[0]) == 10


@pytest.mark.parametrize("stated", [1_000_000, 15_360, 1000])
def test_an_absurd_rate_is_named_until_fps_sets_it(tmp_path, stated):
    def edit(file, video):
        video.codec_context.time_base = Fraction(1, stated)

    source = make(tmp_path / "a.h264", ramp(), edit=edit)
    output, warnings = told(source)
    assert f"{stated:,}" in warnings["rate_assumed"]
    assert raw_rate(output) == 25
    for fps in ("120", "30000/1001"):
        output, warnings = told(source, lam=0, fps=fps)
        assert (raw_rate(output), levels(output), warnings) == (Fraction(fps), ALL, {})


def test_a_raw_stream_without_a_rate_says_so(tmp_path):
    def edit(file, video):
        video.codec_context.options = {"x265-params": QUIET_X265 + ":vui-timing-info=0"}

    source = make(tmp_path / "a.hevc", ramp(), codec="libx265", edit=edit)
    assert "no frame rate" in told(source, ".mp4")[1]["rate_assumed"]


def test_a_clock_that_stands_still_is_named_until_fps_sets_the_rate(tmp_path):
    source = tmp_path / "a.mkv"
    with (
        av.open(make(tmp_path / "b.mkv", ramp(), codec="ffv1")) as good,
        av.open(source, "w") as stuck,
    ):
        track = stuck.add_stream_from_template(good.streams.video[0])
        for packet in islice(good.demux(), len(ALL)):
            packet.stream, packet.pts, packet.dts = track, 0, 0
            stuck.mux(packet)
    assert "same timestamp" in told(source)[1]["rate_assumed"]
    output, warnings = clean(source, lam=0, fps=5)
    assert (times(output), warnings) == ([n / 5 for n in ALL], [])


def test_fps_retimes_a_container(tmp_path):
    output, _ = clean(make(tmp_path / "a.mp4", ramp()), lam=0, fps=50)
    assert times(output) == [n / 50 for n in ALL]


def test_a_frame_past_the_limit_is_refused_in_any_framing(tmp_path):
    for data in (b"--a\n\n" + b"".join(jpegs()), hxvs(packets(tmp_path))):
        with (
            pytest.raises(QuietframeError, match="QUIETFRAME_MAX_PIXELS"),
            open_clip(written(tmp_path / "a", data), Settings(max_pixels=64 * 64 - 1)),
        ):
            pass


def test_damaged_framings_give_a_video_or_a_clear_error(tmp_path):
    source, done = tmp_path / "a", 0
    for data in (b"--a\n\n".join([b"", *jpegs()[:3]]), hxvs(packets(tmp_path)[:3])):
        for mutant in mutants(data, 20):
            source.write_bytes(mutant)
            with suppress(QuietframeError):
                done += bool(frames(clean(source, ".mkv")[0]))
    assert done > 20


def test_a_damaged_jpeg_alone_is_never_taken_for_a_video(tmp_path):
    for mutant in mutants(jpegs()[0], 300, range(4, 700)):
        (tmp_path / "a").write_bytes(mutant)
        assert not is_video(tmp_path / "a")
