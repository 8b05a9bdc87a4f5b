import av
import numpy as np
import pytest
from av.codec.context import Flags
from av.filter import Graph

from tests.imaging.samples import mosaic
from tests.video.clips import SCENE, clean, frames, make, noisy


def through(frame, name, arguments=None):
    graph = Graph()
    shape = {"width": frame.width, "height": frame.height, "format": frame.format}
    source = graph.add_buffer(**shape, time_base=frame.time_base)
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()
    graph.vpush(frame)
    return graph.vpull()


def interlaced(path, images, order, codec, layout):
    with av.open(path, "w") as file:
        video = file.add_stream(codec, 25, {"crf": "4"} if codec == "libx264" else {"qmax": "2"})
        video.height, video.width = images[0].shape[:2]
        video.pix_fmt = layout
        video.codec_context.flags |= Flags.interlaced_dct
        for n, image in enumerate(images):
            frame = av.VideoFrame.from_ndarray(image, "rgb24")
            frame.pts, frame.time_base = n, 1 / video.codec_context.framerate
            frame = through(frame, "setfield", order)
            file.mux(video.encode(scaled_by_field(frame, layout)))
        file.mux(video.encode())
    return path


def scaled_by_field(frame, layout):
    fresh = frame.reformat(format=layout)
    for field in (0, 1):
        rows = np.ascontiguousarray(frame.to_ndarray()[field::2])
        part = av.VideoFrame.from_ndarray(rows, "rgb24").reformat(format=layout)
        for whole, half in zip(planes(fresh), planes(part), strict=True):
            whole[field::2] = half
    return fresh


def planes(frame):
    return [np.frombuffer(p, np.uint8).reshape(p.height, -1)[:, : p.width] for p in frame.planes]


@pytest.mark.parametrize(
    ("source", "codec", "layout", "order", "target"),
    [
        ("a.ts", "libx264", "yuv420p", "tff", ".mp4"),
        ("a.mp4", "libx264", "yuv420p", "bff", ".ts"),
        ("a.mpg", "mpeg2video", "yuv420p", "bff", ".mkv"),
        ("a.mkv", "ffv1", "yuv422p", "tff", ".h264"),
    ],
)
def test_fields_are_cleaned_apart_and_stay_in_order(tmp_path, source, codec, layout, order, target):
    truth = np.empty((48, 64, 3), np.uint8)
    truth[::2], truth[1::2] = (150, 120, 100), (90, 100, 130)
    path = interlaced(tmp_path / source, noisy(10, truth), order, codec, layout)
    output, warnings = clean(path, target, lam=15, fuse=True)
    assert warnings == []
    before, after = frames(path)[-1], frames(output)[-1]
    assert after.interlaced_frame
    with av.open(output) as file:  # AVFieldOrder: 2 is top first, and 3 bottom first.
        assert file.streams.video[0].codec_context.field_order == 2 + (order == "bff")
    for old, new in zip(planes(before), planes(after), strict=True):
        for field in (0, 1):
            assert new[field::2].mean() == pytest.approx(old[field::2].mean(), abs=1)
            assert new[field::2].std() < 0.6 * old[field::2].std()
    after.pts, after.time_base = 0, before.time_base
    shown_first = planes(through(after, "separatefields"))[0]
    assert np.array_equal(shown_first, planes(after)[0][order == "bff" :: 2])


def test_a_progressive_clip_stays_so_until_fields_begin(tmp_path):
    images = noisy(3, SCENE[:48, :64])
    fields = interlaced(tmp_path / "b.ts", images, "tff", "libx264", "yuv420p")
    (tmp_path / "c.ts").write_bytes(
        make(tmp_path / "a.ts", images).read_bytes() + fields.read_bytes()
    )
    output, _ = clean(tmp_path / "c.ts")
    assert [frame.interlaced_frame for frame in frames(output)] == [False] * 3 + [True] * 3


def test_a_clip_of_mosaics_keeps_its_colours_and_its_telemetry(tmp_path):
    images = [mosaic(image, "RGGB").astype(np.uint16) + 30_000 for image in noisy(2, sigma=6)]
    for image in images:
        image[-2:] = np.random.default_rng(0).integers(0, 65536, (2, 128))
    source = make(tmp_path / "a.mkv", images, codec="ffv1", layout="gray16le")
    output, warnings = clean(source, lam=10, fuse=True)
    assert {"mosaic", "telemetry_rows"} <= set(warnings)
    before, after = images[1], frames(output)[1].to_ndarray()
    assert np.array_equal(after[-2:], before[-2:])
    assert not np.array_equal(after, before)
    assert after[:-2:2, ::2].mean() == pytest.approx(before[:-2:2, ::2].mean(), abs=1)
