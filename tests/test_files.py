import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import ImageCms, ImageOps, PngImagePlugin
from skimage.metrics import peak_signal_noise_ratio as psnr

from quietframe import QuietframeError, denoise_bytes
from quietframe.files import denoise_file
from quietframe.options import Options
from tests.imaging.samples import CLEAN, GREY, PHOTO, SETTINGS, camera_exif, opened, saved, tiff

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
WITH_METADATA = ["JPEG", "PNG", "WEBP", "TIFF"]


def camera_file(format, orientation=1):
    return saved(CLEAN, format, exif=camera_exif(orientation), icc_profile=ICC, dpi=(300, 300))


def shown(file):
    return np.array(ImageOps.exif_transpose(opened(file)))


def test_lossless_formats_give_the_same_cleaner_pixels():
    formats = ["PNG", "BMP", "WEBP", "TIFF", "PPM"]
    outputs = [opened(denoise_bytes(saved(PHOTO, f, lossless=True)).data) for f in formats]
    assert [output.format for output in outputs] == formats
    for output in outputs:
        assert_array_equal(output, outputs[0])
    assert psnr(CLEAN, np.array(outputs[0])) > psnr(CLEAN, PHOTO) + 3


def test_default_jpeg_keeps_the_gain():
    result = denoise_bytes(saved(PHOTO, "PNG"), format="jpeg", lam=13)
    before = psnr(CLEAN, PHOTO)
    assert psnr(CLEAN, shown(result.data)) - before > 0.95 * (psnr(CLEAN, result.image) - before)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_output_is_upright_even_where_exif_is_ignored(orientation):
    for format in ("JPEG", "PNG", "WEBP"):
        file = camera_file(format, orientation)
        output = opened(denoise_bytes(file, lam=1).data)
        assert output.getexif()[274] == 1
        assert psnr(shown(file), np.array(output)) > 33


@pytest.mark.parametrize("source", WITH_METADATA)
@pytest.mark.parametrize("target", WITH_METADATA)
def test_metadata_survives_any_conversion(source, target):
    output = opened(denoise_bytes(camera_file(source), lam=3, format=target).data)
    exif = output.getexif()
    assert (exif[271], exif.get_ifd(34665)[36867]) == ("Gatecam", "2024:05:06 07:08:09")
    assert output.info["icc_profile"] == ICC
    if "WEBP" not in (source, target):
        assert output.info["dpi"] == pytest.approx((300, 300), abs=0.1)


@pytest.mark.parametrize("format", WITH_METADATA)
@pytest.mark.parametrize("lam", [0, 3])
def test_stripping_removes_the_place_and_keeps_the_look(format, lam):
    file = camera_file(format, 6)
    output = denoise_bytes(file, lam=lam, strip_metadata=True).data
    assert b"SECRET" in file
    assert b"SECRET" not in output and b"Gatecam" not in output
    assert opened(output).info["icc_profile"] == ICC
    assert shown(output).shape == (128, 96, 3)
    if lam == 0 and format != "TIFF":
        assert_array_equal(shown(output), shown(file))


def test_png_text_is_strippable_and_gamma_is_not():
    info = PngImagePlugin.PngInfo()
    info.add_text("Author", "Gate")
    info.add(b"gAMA", (50_000).to_bytes(4))
    file = saved(PHOTO, "PNG", pnginfo=info)
    kept = opened(denoise_bytes(file, lam=3).data).info
    assert kept.items() >= {"Author": "Gate", "gamma": 0.5}.items()
    assert opened(denoise_bytes(file, lam=3, strip_metadata=True).data).info == {"gamma": 0.5}


def test_a_frame_left_alone_is_its_own_bytes_unless_a_change_is_asked_for():
    file = camera_file("JPEG", 6)
    assert denoise_bytes(memoryview(file), lam=0, format="jpg").data == file
    assert len(denoise_bytes(file, lam=0, jpeg_quality=10).data) < len(file)


def test_every_page_is_denoised_and_reported():
    events = []
    result = denoise_file(tiff(GREY, ~GREY, GREY[:50]), Options(), SETTINGS, events.append)
    assert len(result.pages) == opened(result.data).n_frames == 3
    assert (events[0].stage, events[-1].stage) == ("decode", "encode")
    assert {event.page for event in events[1:-1]} == {0, 1, 2}


def test_a_format_that_would_lose_pages_is_refused():
    with pytest.raises(QuietframeError, match="JPEG holds one page, and this file has 2"):
        denoise_bytes(tiff(GREY, GREY), format="jpeg")


def test_a_path_gets_told_what_to_pass():
    with pytest.raises(QuietframeError, match="as bytes, not str"):
        denoise_bytes("gate.jpg")
