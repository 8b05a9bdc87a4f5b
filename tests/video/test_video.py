import threading
from fractions import Fraction

import av
import numpy as np
import pytest

from quietframe import QuietframeError, Settings
from quietframe.options import Options
from quietframe.video.denoise import denoise_video
from quietframe.video.kinds import is_video
from tests.video.clips import SCENE, clean, error, frames, make, noisy, ramp, times


def sound(path, track):
    with av.open(path) as file:
        return [
            (round(p.pts * p.time_base, 3), bytes(p)) for p in file.demux(audio=track) if p.size
        ]


@pytest.mark.parametrize("layout", ["yuv420p", "yuv422p10le", "yuvj420p"])
def test_noise_goes_and_fusion_removes_more(tmp_path, layout):
    source = make(tmp_path / "a.mp4", layout=layout)
    single = error(clean(source, fuse=False)[0])
    assert error(clean(source, fuse=True)[0]) < 0.9 * single < 0.8 * error(source)
    assert frames(tmp_path / "out.mp4")[0].format.name == layout


@pytest.mark.parametrize("source", [".mp4", ".mov", ".mkv", ".avi", ".ts", ".h264"])
@pytest.mark.parametrize("target", [".mp4", ".mkv", ".avi", ".ts"])
def test_every_frame_keeps_its_place_between_containers(tmp_path, source, target):
    images = ramp()
    path = make(tmp_path / f"a{source}", images, sound=() if source == ".h264" else ["aac"])
    output, warnings = clean(path, target)
    assert is_video(path)
    # AVI needs a header for AAC that a transport stream lacks.
    assert warnings == ["audio_reencoded"] * ((source, target) == (".ts", ".avi"))
    levels = [frame.to_ndarray(format="rgb24").mean() for frame in frames(output)]
    assert levels == pytest.approx(range(0, 240, 30), abs=3)
    assert np.diff(times(output)) == pytest.approx([0.1] * 7, abs=0.002)


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_uneven_timing_a_late_start_and_all_sound_are_kept(tmp_path, suffix):
    stamps = [500, 533, 700, 710, 1500, 1540, 1580, 2000]
    source = make(tmp_path / f"a{suffix}", times=stamps, sound=["aac", "aac"])
    output, warnings = clean(source)
    assert (times(output), warnings) == (times(source), [])
    assert [sound(output, n) for n in (0, 1)] == [sound(source, n) for n in (0, 1)]


@pytest.mark.parametrize("suffix", [".mp4", ".ts"])
def test_g711_becomes_aac_where_it_must(tmp_path, suffix):
    source = make(tmp_path / "a.avi", sound=["pcm_mulaw"])
    assert clean(source, ".mov")[1] == []
    output, warnings = clean(source, suffix)
    assert warnings == ["audio_reencoded"]
    with av.open(output) as file:
        wave = np.hstack([frame.to_ndarray()[0] for frame in file.decode(audio=0)])
    assert len(wave) >= 6400
    assert np.abs(np.fft.rfft(wave, 8000)).argmax() == 440
    assert clean(source, ".h264")[1] == ["track_dropped"]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
def test_rotation_aspect_colours_and_date_are_kept(tmp_path, suffix):
    def edit(file, video):
        file.metadata["creation_time"] = "2024-05-06T07:08:09.000000Z"
        video.set_display_rotation(90)
        context = video.codec_context
        context.sample_aspect_ratio = Fraction(4, 3)
        context.colorspace, context.color_primaries, context.color_trc = 9, 9, 18
        context.color_range = 2

    source = make(tmp_path / "a.mp4", layout="yuv420p10le", edit=edit)
    output, _ = clean(source, suffix, lam=3)
    frame = frames(output)[0]
    assert (frame.colorspace, frame.color_primaries, frame.color_trc) == (9, 9, 18)
    assert (frame.rotation, frame.color_range) == (90, 2)
    with av.open(output) as file:
        assert file.streams.video[0].sample_aspect_ratio == Fraction(4, 3)
        assert file.metadata["creation_time"].startswith("2024-05-06T07:08:09")
    with av.open(clean(source, suffix, lam=0, strip_metadata=True)[0]) as file:
        assert "creation_time" not in file.metadata


@pytest.mark.parametrize(
    ("codec", "layout"),
    [("ffv1", "yuv420p"), ("mjpeg", "yuvj422p"), ("ffv1", "bgr0"), ("ffv1", "yuv411p")],
)
def test_odd_sizes_and_other_layouts_keep_their_size_and_colours(tmp_path, codec, layout):
    scene = np.full((33, 47, 3), (200, 60, 20), np.uint8)
    output, warnings = clean(
        make(tmp_path / "a.avi", [scene] * 2, codec=codec, layout=layout), lam=5
    )
    assert error(output, scene) < 6
    assert warnings == []


def test_crf_and_preset_reach_the_encoder(tmp_path):
    source = make(tmp_path / "a.mp4")
    default = clean(source)[0].read_bytes()
    chosen = clean(source, lam=0, crf=30, preset="ultrafast")[0].read_bytes()
    # x264 writes its settings into the stream.
    assert b"crf=14.0" in default and b"cabac=1" in default
    assert b"crf=30.0" in chosen and b"cabac=0" in chosen
    assert len(chosen) < len(default) / 2


def test_overlapped_stages_give_the_same_video_and_end_with_their_caller(tmp_path):
    source = make(tmp_path / "a.mkv", noisy(20), sound=["aac"])
    options, targets = Options(lam=9, fuse=True, crf=0), [tmp_path / "1.mkv", tmp_path / "2.mkv"]
    for threads, target in enumerate(targets, 1):
        denoise_video(source, target, "matroska", options, Settings(threads=threads))
    one, two = ([frame.to_ndarray() for frame in frames(target)] for target in targets)
    assert len(one) == 20 and np.array_equal(one, two)
    assert (times(targets[1]), sound(targets[1], 0)) == (times(source), sound(source, 0))

    def stages():
        return sum(thread.name == "quietframe-ahead" for thread in threading.enumerate())

    def cancel(share):
        raise QuietframeError("job_cancelled", f"{stages()} stages")

    with pytest.raises(QuietframeError, match="2 stages"):
        denoise_video(source, targets[1], "matroska", options, Settings(threads=2), cancel)
    assert stages() == 0


def test_a_thermal_clip_keeps_its_sixteen_bits(tmp_path):
    images = [image[..., 0].astype(np.uint16) + 3000 for image in noisy(2)]
    source = make(tmp_path / "a.mkv", images, codec="ffv1", layout="gray16le")
    assert np.array_equal(frames(clean(source)[0])[1].to_ndarray(), images[1])
    assert "depth_reduced" in clean(source, ".mp4")[1]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_joined_recordings_keep_their_sizes_and_run_on(tmp_path, suffix):
    parts = [make(tmp_path / "a.ts"), make(tmp_path / "b.ts", noisy(8, SCENE[:48, :64]))]
    (tmp_path / "c.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    output, warnings = clean(tmp_path / "c.ts", suffix, lam=5, fuse=True)
    assert [frame.width for frame in frames(output)] == [128] * 8 + [64] * 8
    assert np.diff(times(output)) == pytest.approx([0.1] * 15, abs=0.002)
    assert "timing_repaired" in warnings


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi", ".ts", ".h264"])
@pytest.mark.parametrize("harm", ["cut", "hole"])
def test_damage_is_never_silent(tmp_path, suffix, harm):
    def index_first(file, video):
        file.container_options["movflags"] = "faststart"

    source = make(tmp_path / f"a{suffix}", edit=index_first)
    data = source.read_bytes()
    at = len(data) * 6 // 10
    source.write_bytes(data[:at] + (b"" if harm == "cut" else bytes(3000) + data[at + 3000 :]))
    for _ in range(2):
        assert "damaged_video" in clean(source, ".mkv")[1]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi"])
def test_a_cut_between_two_frames_is_noticed(tmp_path, suffix):
    def index_first(file, video):
        file.container_options["movflags"] = "faststart"

    source = make(tmp_path / f"a{suffix}", edit=index_first)
    with av.open(source) as file:
        place = list(file.demux())[5].pos
    source.write_bytes(source.read_bytes()[: place - 8 * (suffix == ".avi")])
    assert clean(source)[1] == ["damaged_video"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\na.ts\n#EXT-X-ENDLIST\n"),
        ("list.mp4", "ffconcat version 1.0\nfile a.ts\n"),
    ],
)
def test_a_playlist_is_not_followed(tmp_path, name, text):
    make(tmp_path / "a.ts")
    (tmp_path / name).write_text(text)
    assert len(frames(tmp_path / name)) == 8
    with pytest.raises(QuietframeError, match="playlist"):
        clean(tmp_path / name, ".mp4")
