import io
import struct
import zlib

import cv2
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence

from quietframe.imaging.read import read_pages
from tests.imaging.samples import (
    GREY,
    PHOTO,
    SETTINGS,
    animation,
    opened,
    read,
    rewritten,
    saved,
    tiff,
)

HOLDS = {
    "png": (["u1", "u2"], [1, 2, 3, 4]),
    "tiff": (["u1", "i1", "u2", "i2", "u4", "i4", "f2", "f4", "f8"], [1, 2, 3, 4]),
    "webp": (["u1"], [3, 4]),
    "bmp": (["u1"], [1, 3, 4]),
    "pnm": (["u1", "u2"], [1, 3]),
}


@pytest.mark.parametrize("format", HOLDS)
@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.data())
def test_lossless_formats_return_every_sample(format, data):
    dtype, channels = (data.draw(st.sampled_from(choices)) for choices in HOLDS[format])
    shape = (data.draw(st.integers(1, 33)), data.draw(st.integers(1, 33)), channels)
    pixels = np.random.default_rng(shape).integers(1, 60_000, shape).astype(dtype)
    if channels == 4:
        pixels[0, 0, 3] = 7
    pixels = pixels[..., 0] if channels == 1 else pixels
    source = tiff(
        pixels,
        photometric="rgb" if channels > 2 else "minisblack",
        planarconfig="contig" if channels > 1 else None,
        extrasamples=[2] if channels % 2 == 0 else None,
        byteorder=data.draw(st.sampled_from("<>")),
        compression=data.draw(st.sampled_from([None, "lzw", "zlib", "packbits"])),
        tile=data.draw(st.sampled_from([None, (16, 16)])),
    )
    output, _ = rewritten(source, format=format)
    assert_array_equal(read(output), pixels, strict=True)
    if dtype == "u1":
        assert_array_equal(opened(output), pixels)


@pytest.mark.parametrize(
    ("format", "mode", "options", "shown"),
    [
        ("PNG", "P", {}, "RGB"),
        ("PNG", "P", {"transparency": 15}, "RGBA"),
        ("PNG", "L", {"transparency": 100}, "LA"),
        ("PNG", "RGB", {"transparency": tuple(PHOTO[0, 0].tolist())}, "RGBA"),
        ("PNG", "1", {}, "L"),
        ("BMP", "P", {}, "RGB"),
        ("BMP", "1", {}, "L"),
        ("PPM", "1", {}, "L"),
        ("TIFF", "P", {}, "RGB"),
        ("TIFF", "1", {"compression": "group4"}, "L"),
        ("TIFF", "CMYK", {}, "RGB"),
        ("TIFF", "RGB", {"compression": "jpeg"}, "RGB"),
        ("TIFF", "YCbCr", {"compression": "jpeg"}, "RGB"),
    ],
)
def test_every_colour_type_is_read_as_it_looks(format, mode, options, shown):
    file = saved(Image.fromarray(PHOTO).convert(mode), format, **options)
    expected = opened(file).convert(shown)
    assert_array_equal(read(file), expected)
    output = opened(rewritten(file)[0])
    assert output.mode == ("1" if mode == "1" else shown)
    assert_array_equal(output.convert(shown), expected)


def test_sixteen_bit_colour_png_keeps_its_low_bits():
    deep = PHOTO.astype(np.uint16) * 251
    output, _ = rewritten(cv2.imencode(".png", deep)[1].tobytes())
    assert_array_equal(cv2.imdecode(np.frombuffer(output, np.uint8), cv2.IMREAD_UNCHANGED), deep)


@pytest.mark.parametrize("format", ["PNG", "WEBP"])
def test_animations_keep_their_frames_and_timing(format):
    frames = [PHOTO, PHOTO.copy(), ~PHOTO]
    frames[1][10:20, 30:50] = 0
    file = animation(frames, format, lossless=True, duration=[40, 500, 70], loop=3)
    output = opened(rewritten(file)[0])
    shown = [(np.array(f), f.info["duration"]) for f in ImageSequence.Iterator(output)]
    assert_array_equal([pixels for pixels, _ in shown], frames)
    assert ([time for _, time in shown], output.info["loop"]) == ([40, 500, 70], 3)


def test_lossy_webp_stays_lossy():
    assert rewritten(saved(PHOTO, "WEBP"))[0][12:16] == b"VP8 "


def test_pnm_keeps_its_maxval_encoding_comments_and_images():
    for file in (
        b"P2\n# gate\n3 1\n100\n0 33 100\n",
        b"P5\n2 1\n4095\n\x0f\xff\x00\x0aP6\n1 1\n255\n\n \n",
    ):
        assert rewritten(file) == (file, [])
    assert read(b"P2 2 1 15 15 5").tolist() == [[255, 85]]


def test_tiff_pages_keep_their_own_sizes_and_geo_tags():
    scale = (33550, "d", 3, (0.5, 0.25, 0.0))
    file = tiff(GREY, PHOTO[:9], bigtiff=True, byteorder=">", description="Gate", extratags=[scale])
    with tifffile.TiffFile(io.BytesIO(rewritten(file)[0])) as output:
        for page, pixels in zip(output.pages, (GREY, PHOTO[:9]), strict=True):
            assert_array_equal(page.asarray(), pixels)
            assert (page.description, page.tags[33550].value) == ("Gate", scale[3])


def test_planar_packed_and_min_is_white_tiffs():
    planar = tiff(np.moveaxis(PHOTO, 2, 0), photometric="rgb", planarconfig="separate")
    assert_array_equal(read(planar), PHOTO)
    file = tiff(GREY >> 4, bitspersample=4, photometric="miniswhite")
    assert_array_equal(read(file), 255 - (GREY >> 4) * 17)
    assert_array_equal(tifffile.imread(io.BytesIO(rewritten(file)[0])), GREY >> 4)


@pytest.mark.parametrize(
    "deep",
    [GREY * np.uint16(257), GREY * np.uint16(2) + 2650, GREY / np.float32(255), GREY - 300.0],
)
def test_deep_samples_are_scaled_for_an_eight_bit_format(deep):
    output, warnings = rewritten(tiff(deep), format="bmp")
    assert_allclose(opened(output), GREY, atol=1)
    assert "depth_reduced" in warnings


def test_losing_alpha_gives_a_warning():
    output, warnings = rewritten(saved(np.dstack([PHOTO, GREY]), "PNG"), format="pnm")
    assert warnings == ["alpha_dropped"]
    assert_array_equal(read_pages(output, SETTINGS), [PHOTO])


def test_interlaced_png_is_read_without_complaint(caplog):
    passes = [
        (0, 0, 8, 8),
        (0, 4, 8, 8),
        (4, 0, 8, 4),
        (0, 2, 4, 4),
        (2, 0, 4, 2),
        (0, 1, 2, 2),
        (1, 0, 2, 1),
    ]
    rows = b"".join(b"\0" + row.tobytes() for y, x, dy, dx in passes for row in GREY[y::dy, x::dx])
    header = struct.pack(">IIB3xB", 128, 96, 8, 1)
    file = b"\x89PNG\r\n\x1a\n" + b"".join(
        (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
        for chunk in (b"IHDR" + header, b"IDAT" + zlib.compress(rows), b"IEND")
    )
    assert_array_equal(read(file), GREY)
    assert not caplog.records
