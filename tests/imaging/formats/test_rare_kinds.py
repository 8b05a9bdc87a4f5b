import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from quietframe import Settings
from quietframe.imaging.read import read_pages
from tests.imaging.samples import (
    GREY,
    PHOTO,
    SETTINGS,
    opened,
    read,
    refusal,
    rewritten,
    saved,
    tiff,
)

STACK = np.stack([GREY, ~GREY, GREY[::-1]]).astype(np.uint16) * 200


def stack_file(**options):
    buffer = io.BytesIO()
    tifffile.imwrite(buffer, STACK, photometric="minisblack", **options)
    return buffer.getvalue()


@pytest.mark.parametrize("one_directory", [False, True])
@pytest.mark.parametrize("byteorder", "<>")
def test_imagej_stack_comes_back_whole_as_imagej_reads_it(one_directory, byteorder):
    notes = {"axes": "ZYX", "spacing": 0.5, "Labels": ["top", "mid", "low"]}
    file = stack_file(imagej=True, truncate=one_directory, byteorder=byteorder, metadata=notes)
    assert_array_equal(read_pages(file, SETTINGS), STACK)
    output = rewritten(file)[0]
    assert_array_equal(read_pages(output, SETTINGS), STACK)
    with tifffile.TiffFile(io.BytesIO(output)) as written:
        assert written.imagej_metadata["spacing"] == 0.5
        assert written.imagej_metadata["Labels"] == notes["Labels"]
        start = written.pages[0].dataoffsets[0]
    assert output[start : start + STACK.nbytes] == STACK.astype("<u2").tobytes()


def test_tifffile_stack_with_one_directory_is_read_whole():
    output = rewritten(stack_file(truncate=True))[0]
    assert_array_equal(tifffile.imread(io.BytesIO(output)), STACK)


def test_stack_with_one_directory_is_held_to_its_length_and_the_limits():
    file = stack_file(imagej=True, truncate=True)
    assert refusal(file[:-100]).code == "truncated_image"
    assert refusal(file, Settings(max_pages=2)).code == "too_many_pages"


@pytest.mark.parametrize("frames", [1, 2])
def test_lossless_webp_keeps_the_colour_under_transparent_pixels(frames):
    pixels = np.dstack([PHOTO, np.where(GREY > 128, 255, 0).astype(np.uint8)])
    pages = [pixels, pixels[::-1]][:frames]
    output = rewritten(tiff(*pages, photometric="rgb", extrasamples=[2]), format="webp")[0]
    assert_array_equal(read_pages(output, SETTINGS), pages)
    assert_array_equal(opened(output), pixels)


def run_length_bmp(bits, runs):
    palette = b"".join(bytes([0, 0, 16 * index, 0]) for index in range(16))
    info = struct.pack("<IiiHHIIiiII", 40, 6, 2, 1, bits, 8 // bits, len(runs), 0, 0, 16, 0)
    return struct.pack("<2sI4xI", b"BM", 118 + len(runs), 118) + info + palette + runs


@pytest.mark.parametrize(
    ("bits", "runs"),
    [(8, "0601 0000 0202 0004 03040506 0001"), (4, "0611 0000 0222 0004 3456 0001")],
)
def test_run_length_bmp(bits, runs):
    file = run_length_bmp(bits, bytes.fromhex(runs))
    assert (read(file)[..., 0] // 16).tolist() == [[2, 2, 3, 4, 5, 6], [1] * 6]
    assert_array_equal(opened(rewritten(file)[0]), read(file))
    assert refusal(file[:-5]).code == "truncated_image"


def test_twelve_bit_jpeg_keeps_its_depth_where_the_format_can():
    deep = GREY.astype(np.uint16) * 16
    file = bytes(imagecodecs.jpeg8_encode(deep, level=100, bitspersample=12))
    assert_allclose(read(file), deep, atol=3)
    assert_array_equal(read(rewritten(file, format="tiff")[0]), read(file))
    output, warnings = rewritten(file, jpeg_quality=100)
    assert_allclose(opened(output), GREY, atol=3)
    assert warnings == ["depth_reduced"]
    assert refusal(file[: len(file) // 2]).code == "truncated_image"


def test_arithmetic_jpeg_is_read_as_libjpeg_shows_it():
    # No installed encoder writes these, but any bytes are a valid arithmetic code.
    huffman = saved(GREY[:16, :16], "JPEG", quality=100)
    head = huffman[: huffman.index(b"\xff\xda") + 10].replace(b"\xff\xc0", b"\xff\xc9")
    file = head + bytes(range(3, 250, 7)) + b"\xff\xd9"
    assert_array_equal(read(file), opened(file))
    assert read(file).std() > 0
    assert refusal(file[:-10]).code == "truncated_image"


def test_premultiplied_tiff_stays_so_and_is_straightened_for_png():
    alpha = np.full(GREY.shape, 128, np.uint8)
    stored = np.dstack([np.rint(PHOTO * (128 / 255)).astype(np.uint8), alpha])
    file = tiff(stored, photometric="rgb", extrasamples=[1])
    with tifffile.TiffFile(io.BytesIO(rewritten(file)[0])) as output:
        assert output.pages[0].extrasamples == (1,)
        assert_array_equal(output.asarray(), stored)
    assert_allclose(opened(rewritten(file, format="png")[0]), np.dstack([PHOTO, alpha]), atol=1)


@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
def test_ycbcr_tiff_has_its_true_colours(compression):
    file = saved(Image.fromarray(PHOTO).convert("YCbCr"), "TIFF", compression=compression)
    assert_allclose(opened(rewritten(file)[0]), PHOTO, atol=3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_plain_pgm_from_a_windows_editor_is_refused_with_the_cause(encoding):
    assert "byte-order mark" in refusal("P2 1 1 255 7".encode(encoding)).detail


def test_a_jpeg_cut_from_a_stream_too_early_is_named():
    assert "blank lines" in refusal(b"\r\n\xff\xd8\xff\xe0").detail
