import av
import numpy as np
import pytest
from skimage import data

from quietframe import Settings
from quietframe.options import Options
from quietframe.video.frames import Cleaner
from quietframe.video.planes import depth, planes_of
from tests.video.clips import SCENE, clean, error, make, noisy


def coded(image, layout):
    return av.VideoFrame.from_ndarray(image, "rgb24").reformat(format=layout)


def last_cleaned(frames, interlaced=False):
    cleaner = Cleaner(Options(method="temporal", fuse=True), Settings(threads=1))
    return [cleaner.clean(frame, interlaced) for frame in frames][-1]


def misses(frame, truth):
    pairs = zip(planes_of(frame), planes_of(truth), strict=True)
    return [(a.astype(float) - b) / 2 ** (depth(truth) - 8) for a, b in pairs]


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize(
    "layout", ["yuv420p", "yuvj420p", "yuv420p10le", "yuv422p", "yuv444p12le", "gray", "gray16le"]
)
def test_temporal_cleans_each_plane_and_keeps_its_level(layout, interlaced):
    scene = (SCENE[:92, :118] * 0.6 + 50).astype(np.uint8)
    frames, truth = [coded(image, layout) for image in noisy(10, scene, 20)], coded(scene, layout)
    frame, result = last_cleaned(frames, interlaced)
    assert (result.method, result.changed) == ("temporal", True)
    for before, after in zip(misses(frames[-1], truth), misses(frame, truth), strict=True):
        assert after.std() < 0.45 * before.std()
        assert abs(after.mean()) < 0.5


def test_infrared_in_a_colour_stream_stays_neutral():
    images = [np.dstack([image] * 3) for image in noisy(5, SCENE[..., 1], 20)]
    frame, result = last_cleaned([coded(image, "yuv420p") for image in images])
    assert result.changed
    assert all((plane == 128).all() for plane in planes_of(frame)[1:])


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("scene", [SCENE, data.coffee(), data.chelsea()[:, :450]])
def test_clean_video_is_left_alone_bit_for_bit(scene, count):
    frames = [coded(np.ascontiguousarray(scene), "yuv420p")] * count
    frame, result = last_cleaned(frames)
    assert not result.changed
    np.testing.assert_array_equal(frame.to_ndarray(), frames[0].to_ndarray())


def test_light_noise_is_cleaned_from_the_first_frame():
    frames = [coded(image, "yuv420p") for image in noisy(1, data.coffee(), 4)]
    assert last_cleaned(frames)[1].changed


def test_a_change_of_size_starts_afresh():
    images = [*noisy(3), *noisy(1, SCENE[:50, :70])]
    frame, result = last_cleaned([coded(image, "yuv420p") for image in images])
    assert (frame.width, frame.height, result.fused_frames) == (70, 50, 1)


def test_a_file_comes_out_cleaner_than_with_rof(tmp_path):
    source = make(tmp_path / "a.mp4", noisy(16, sigma=25))
    assert error(clean(source, method="temporal", fuse=True)[0]) < error(
        clean(source, fuse=True)[0]
    )
