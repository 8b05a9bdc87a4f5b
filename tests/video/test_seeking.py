import av
import numpy as np
import pytest

from quietframe import QuietframeError, Settings
from quietframe.video.seeking import read_moment
from tests.video.clips import SCENE, make

SETTINGS = Settings()
COUNT = 120


def numbered(path, **options):
    """Twelve seconds, with a key frame every two. Each frame's two halves give its number."""

    def short_groups(_, video):
        video.codec_context.gop_size = 20

    images = [np.uint8([[[20 * (n // 12)] * 3], [[20 * (n % 12)] * 3]]) for n in range(COUNT)]
    images = [image.repeat(32, axis=0).repeat(64, axis=1) for image in images]
    return make(path, images, edit=short_groups, **options)


def numbers(moment):
    return [
        12 * round(frame[:32].mean() / 20) + round(frame[32:].mean() / 20)
        for frame in moment.frames
    ]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts", ".avi", ".h264"])
def test_a_moment_is_the_frame_that_a_player_shows_then(tmp_path, suffix):
    path = numbered(tmp_path / f"a{suffix}")
    for at, first, shown in [(0, 0, 0), (4.1, 39, 41), (8.09, 78, 80), (11.95, 115, 119)]:
        moment = read_moment(path, at, 5, SETTINGS)
        assert numbers(moment) == list(range(first, first + 5))
        assert moment.times[moment.reference] == pytest.approx(shown / 10)
        assert not moment.warnings
    middle = read_moment(path, None, 4, SETTINGS)
    assert (numbers(middle), middle.reference) == ([58, 59, 60, 61], 2)
    with pytest.raises(QuietframeError, match=r"past the end of the clip at 12\.000 s"):
        read_moment(path, 12.5, 5, SETTINGS)


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts", ".avi"])
def test_a_late_moment_is_reached_without_decoding_what_lies_before(tmp_path, suffix):
    decoded = []
    read_moment(
        numbered(tmp_path / f"a{suffix}"), 11, 5, SETTINGS, on_frame=lambda: decoded.append(1)
    )
    assert len(decoded) < COUNT / 3


def test_a_gap_in_a_recording_shows_the_frame_before_it(tmp_path):
    times = [100 * n + 3_600_000 * (n >= 60) for n in range(COUNT)]
    moment = read_moment(numbered(tmp_path / "a.mkv", times=times), 1800, 3, SETTINGS)
    assert (numbers(moment), moment.reference) == ([58, 59, 60], 1)


def test_frames_are_upright_and_in_full_range(tmp_path):
    path = make(tmp_path / "a.mp4", [SCENE] * 2, edit=lambda _, v: v.set_display_rotation(90))
    (frame,) = read_moment(path, 0, 1, SETTINGS).frames
    error = frame - np.rot90(SCENE).astype(float)
    assert abs(error.mean()) < 0.5 and error.std() < 5


def test_damage_is_named_only_where_it_shows(tmp_path):
    rng = np.random.default_rng(0)
    images = [rng.normal(SCENE, 10).clip(0, 255).astype(np.uint8) for _ in range(40)]
    path = make(
        tmp_path / "a.mp4", images, edit=lambda _, v: setattr(v.codec_context, "gop_size", 10)
    )
    with av.open(path) as file:
        hit = next(packet for packet in file.demux() if packet.is_keyframe and packet.pts > 0)
        at, middle = float(hit.pts * hit.time_base), hit.pos + hit.size // 2
    data = path.read_bytes()
    path.write_bytes(data[:middle] + bytes(200) + data[middle + 200 :])
    assert [w.code for w in read_moment(path, at + 0.5, 3, SETTINGS).warnings] == ["damaged_video"]
    assert not read_moment(path, at + 1.2, 3, SETTINGS).warnings


def test_one_field_of_an_interlaced_frame_is_not_combed(tmp_path):
    def interlace(_, video):
        video.codec_context.options |= {"x264-params": "tff=1"}

    combed = np.full((64, 64, 3), 40, np.uint8)
    combed[1::2] = 200
    path = make(tmp_path / "a.mp4", [combed] * 3, edit=interlace)
    moment = read_moment(path, 0, 1, SETTINGS, one_field=True)
    assert [warning.code for warning in moment.warnings] == ["interlaced"]
    assert moment.frames[0].shape == combed.shape
    assert np.ptp(moment.frames[0]) < 4
