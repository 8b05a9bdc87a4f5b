from contextlib import suppress

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage.metrics import peak_signal_noise_ratio as psnr

from quietframe import QuietframeError, Settings, denoise_bytes
from quietframe.imaging.formats.xmp import without_attachments
from quietframe.imaging.header import inspect
from tests.imaging.phones import heic
from tests.imaging.samples import (
    CLEAN,
    PHONE_XMP,
    PHOTO,
    SETTINGS,
    animation,
    camera_exif,
    opened,
    read,
    refusal,
    rewritten,
    saved,
)
from tests.mutation import mutants

SMALL = CLEAN[:64, :80].copy()


def avif(pixels, **options):
    return saved(pixels, "AVIF", quality=95, speed=10, max_threads=1, **options)


def deep_avif(pixels, bits=10):
    tags = {"primaries": 9, "transfer": 16, "matrix": 9, "bitspersample": bits}
    deep = pixels.astype(np.uint16) << bits - 8
    return bytes(imagecodecs.avif_encode(deep, 90, speed=10, numthreads=1, **tags))


@pytest.mark.parametrize("make", [heic, avif])
def test_a_phones_still_is_cleaned_into_a_png(make):
    file = make(PHOTO)
    result = denoise_bytes(file, lam=10)
    assert (result.format, opened(result.data).format, result.warnings) == ("png", "PNG", ())
    assert psnr(CLEAN, read(result.data)) > psnr(CLEAN, read(file)) + 2
    assert_array_equal(opened(denoise_bytes(file, lam=0).data), read(file))
    assert opened(denoise_bytes(file, lam=0, format="jpeg").data).format == "JPEG"


def test_it_is_turned_once_and_keeps_its_time_and_place():
    exif = camera_exif(6)
    for file in (heic(SMALL, quarter_turns=3, exif=exif), avif(SMALL, exif=exif)):
        header, output = inspect(file, SETTINGS), opened(rewritten(file)[0])
        assert (header.width, header.height) == output.size == (64, 80)
        assert psnr(np.rot90(SMALL, 3), np.array(output)) > 30
        tags = output.getexif()
        assert tags.get(274, 1) == 1
        assert tags.get_ifd(34665)[36867] == "2024:05:06 07:08:09"
        assert tags.get_ifd(34853)[18] == "SECRET-DATUM"


@pytest.mark.parametrize(("kind", "bits"), [("heic", 10), ("avif", 10), ("avif", 12)])
def test_hdr_fills_sixteen_bits_and_keeps_its_colour_tag(kind, bits):
    if kind == "heic":
        file = heic(SMALL, layout="yuv420p10le", colours=(9, 16))
    else:
        file = deep_avif(SMALL, bits)
    output, warnings = rewritten(file)
    assert psnr(SMALL.astype(np.uint16) * 257, read(output)) > 30
    assert b"cICP\x09\x10\0\1" in output
    assert warnings == []
    assert "metadata_dropped" in rewritten(file, format="tiff")[1]


def test_alpha_is_kept_and_further_frames_are_named():
    assert read(avif(np.dstack([SMALL, SMALL[..., 0]]))).shape == (64, 80, 4)
    output, warnings = rewritten(animation([SMALL, ~SMALL], "AVIF", speed=10, max_threads=1))
    assert psnr(SMALL, read(output)) > 25
    assert warnings == ["frames_dropped"]


@pytest.mark.parametrize("make", [heic, avif, deep_avif])
def test_limits_cuts_and_damage_give_clear_errors(make):
    file, small = make(SMALL), Settings(max_pixels=64 * 80)
    with pytest.raises(QuietframeError, match="QUIETFRAME_MAX_PIXELS"):
        inspect(file, Settings(max_pixels=64 * 80 - 1))
    assert {refusal(file[:cut]).code for cut in (20, 200, len(file) - 1)} == {"truncated_image"}
    meta = file.index(b"meta")
    for mutant in mutants(file, 150, range(meta - 4, min(meta + 400, len(file)))):
        with suppress(QuietframeError):
            inspect(mutant, small)
            assert opened(rewritten(mutant)[0]).format == "PNG"


def test_damaged_xmp_is_passed_on_or_loses_its_attachments():
    for mutant in mutants(PHONE_XMP, 300):
        output = without_attachments(mutant)
        assert output == mutant or without_attachments(output) == output
