import numpy as np
import pytest

from quietframe import QuietframeError, Settings, still
from quietframe.cameras.options import StillOptions
from quietframe.stills import still_file
from tests.imaging.samples import CLEAN, camera_exif, opened, saved, tiff
from tests.scenes import noisy, psnr
from tests.video import clips
from tests.video.test_metadata import dashcam

FRAMES = [noisy(CLEAN, 12, seed) for seed in range(3)]
PNGS = [saved(frame, "PNG") for frame in FRAMES]


def made(sources, **options):
    return still_file(sources, StillOptions.parse({"lambda": 3} | options), Settings())


def test_the_file_has_the_format_and_metadata_of_the_reference():
    result = made([PNGS[0], saved(FRAMES[1], "JPEG", exif=camera_exif(), quality=100), PNGS[2]])
    tags = opened(result.data).getexif()
    assert (result.media_type, tags[271]) == ("image/jpeg", "Gatecam")
    assert tags[11].endswith("method rof, still from 3 frames")
    assert b"Quietframe" not in made(PNGS, strip_metadata=True).data


def test_the_pages_of_a_file_are_frames():
    assert np.array_equal(opened(made([tiff(*FRAMES)]).data), still(FRAMES, lam=3).image)


def test_a_clip_gives_one_still_from_its_path_or_its_bytes(tmp_path):
    path = clips.make(tmp_path / "a.mp4")
    result = still(path, at=0.3, count=5, lam=3)
    assert [use.time for use in result.frames] == [0.1, 0.2, 0.3, 0.4, 0.5]
    alone = still(path, at=0.3, count=1, lam=3)
    assert psnr(clips.SCENE, result.image) > psnr(clips.SCENE, alone.image) + 2
    assert np.array_equal(opened(made([path.read_bytes()], at=0.3, frames=5).data), result.image)


@pytest.mark.parametrize("format", ["png", "jpeg", "tiff"])
def test_a_clips_time_and_place_stay_with_its_still(tmp_path, format):
    tags = {"creation_time": "2026-03-01T02:03:04Z", "location": "+01.5000+002.5000/"}
    path = clips.make(tmp_path / "a.mp4", edit=lambda file, _: file.metadata.update(tags))
    told = opened(made([path], at=0.3, frames=2, format=format).data).getexif()[270]
    assert all(words in told for words in ("0.300 s", "2026-03-01T02:03:04", tags["location"]))
    assert b"2026" not in made([path], frames=2, format=format, strip_metadata=True).data


def test_a_gps_track_that_a_still_cannot_hold_is_named(tmp_path):
    path = dashcam(tmp_path / "a.mp4")
    told = {notice.code: notice.message for notice in made([path], frames=2).warnings}
    assert told["metadata_dropped"] == "Not kept: the XMP; the GPS track."
    for quiet in made([path], strip_metadata=True), made([clips.make(tmp_path / "b.mp4")]):
        assert "metadata_dropped" not in [notice.code for notice in quiet.warnings]


def test_a_mosaic_is_refused_rather_than_smeared():
    mosaic = FRAMES[0][..., 1] // 2
    mosaic[::2, ::2] += 90
    with pytest.raises(QuietframeError, match="mosaic"):
        made([saved(mosaic, "PNG")] * 2)


@pytest.mark.parametrize(
    ("sources", "options", "words"),
    [
        ([PNGS[0], saved(CLEAN[:50], "PNG")], {}, "Image 1: The images differ in size"),
        ([PNGS[0], b"hello"], {}, "Image 1: The file is text"),
        ([b""], {}, "empty"),
        (PNGS, {"frames": 2}, "for a clip"),
        (PNGS, {"reference": 3}, "0 to 2"),
        (PNGS, {"fuse": True}, "no earlier frames"),
    ],
    ids=range(6),
)
def test_a_bad_file_or_option_is_named(sources, options, words):
    with pytest.raises(QuietframeError, match=words):
        made(sources, **options)
