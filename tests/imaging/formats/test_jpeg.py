import io
import itertools
import struct
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms

from quietframe import denoise_bytes
from tests.imaging.samples import (
    GREY,
    PHONE_XMP,
    PHOTO,
    animation,
    opened,
    read,
    refusal,
    rewritten,
    saved,
)

KINDS = {
    "baseline": saved(PHOTO, "JPEG"),
    "grey": saved(GREY, "JPEG", optimize=True),
    "progressive": saved(PHOTO, "JPEG", progressive=True),
    "restarts": saved(PHOTO, "JPEG", restart_marker_rows=1),
    "progressive restarts": saved(
        PHOTO[:91, :77], "JPEG", progressive=True, restart_marker_blocks=5
    ),
    "flat": saved(np.full((64, 64), 128, np.uint8), "JPEG", optimize=True),
    "rgb": saved(PHOTO, "JPEG", keep_rgb=True),
    "thumbnail": saved(PHOTO, "JPEG", comment=saved(GREY[:8, :8], "JPEG")),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "ending", [b"\xff\xd9", b"", bytes(300), b"\xff\xd9\0trailer\xff\xc0"], ids=len
)
def test_a_whole_picture_is_read_however_the_file_ends(kind, ending):
    if kind == "flat" and ending == bytes(300):
        ending = b"\xff" * 300
    assert_array_equal(read(KINDS[kind][:-2] + ending), opened(KINDS[kind]))


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"flat"}))
@pytest.mark.parametrize("ending", [b"", b"\xff\xd9", bytes(9000)], ids=len)
def test_a_cut_picture_is_refused_however_the_file_ends(kind, ending):
    for share in (0.4, 0.61, 0.8, 0.9):
        file = KINDS[kind]
        assert refusal(file[: int(len(file) * share)] + ending).code == "truncated_image"


@pytest.mark.parametrize("ending", [b"", b"\xff\xd9"], ids=len)
@pytest.mark.parametrize(
    "coding", [{}, {"subsampling": 0}, {"progressive": True}, {"restart_marker_rows": 1}], ids=str
)
def test_a_snapshot_that_lacks_its_last_bytes_is_kept_and_says_so(coding, ending):
    file = saved(np.tile(PHOTO, (2, 2, 1)), "JPEG", quality=90, **coding)
    short = file[:-21] + ending
    assert_array_equal(read(short)[:-17], read(file)[:-17])
    assert_array_equal(read(short)[:, :-40], read(file)[:, :-40])
    result = denoise_bytes(short, lam=0)
    assert [warning.code for warning in result.warnings] == ["end_missing"]
    assert rewritten(result.data)[1] == []


def test_a_cut_exactly_at_a_restart_marker_or_scan_is_seen():
    restarts, progressive = KINDS["restarts"], KINDS["progressive"]
    assert refusal(restarts[: restarts.index(b"\xff\xd3")] + b"\xff\xd9").code == "truncated_image"
    assert refusal(progressive[: progressive.rindex(b"\xff\xc4")]).code == "truncated_image"


def test_an_mjpeg_frame_needs_no_huffman_tables():
    file = KINDS["baseline"]
    frame = file[: file.index(b"\xff\xc4")] + file[file.index(b"\xff\xda") :]
    assert_array_equal(read(frame), opened(file))


def test_cmyk_and_ycck_keep_their_colours():
    inks = Image.fromarray(PHOTO).convert("CMYK")
    ycck = imagecodecs.jpeg8_encode(~np.array(inks), 100, colorspace="CMYK", outcolorspace="YCCK")
    for file in (saved(inks, "JPEG"), bytes(ycck)):
        assert_allclose(read(file), opened(file).convert("RGB"), atol=1)
        assert rewritten(file)[1] == ["colour_converted"]


def test_further_images_and_videos_are_not_dropped_silently():
    motion_photo = KINDS["baseline"] + b"\0\0\0\x18ftypmp42"
    for file in (animation([PHOTO, ~PHOTO], "MPO"), motion_photo):
        output, warnings = rewritten(file)
        assert (opened(output).format, warnings) == ("JPEG", ["frames_dropped"])
    assert rewritten(KINDS["thumbnail"])[1] == []


@pytest.mark.parametrize("prefix", ["hdrgm", "g"])
def test_xmp_lists_nothing_that_was_dropped_and_keeps_the_rest(prefix):
    packet = PHONE_XMP.replace(b"hdrgm", prefix.encode())
    output, warnings = rewritten(saved(PHOTO, "JPEG", xmp=packet) + KINDS["grey"])
    assert warnings == ["frames_dropped"]
    kept = opened(output).info["xmp"]
    (description,) = ElementTree.fromstring(kept)
    assert description.attrib == {"{http://ns.google.com/photos/1.0/camera/}BurstID": "7"}
    assert [child.text for child in description] == ["Zoë"]
    assert b"gain-map" not in kept and kept.startswith(b"<?xpacket")


def press_profile():
    """A small CMYK to Lab table whose inks are far duller than the plain formula's."""
    ramp, corners = bytes(range(256)), itertools.product((0, 1), repeat=4)
    lab = [
        (250 - 40 * (c + m) - 10 * y - 150 * k, 128 + 30 * (m - c), 128 + 40 * y - 20 * c)
        for c, m, y, k in corners
    ]
    table = b"mft1" + bytes([0, 0, 0, 0, 4, 3, 2, 0]) + (np.eye(3) * 65536).astype(">i4").tobytes()
    table += ramp * 4 + np.array(lab, np.uint8).tobytes() + ramp * 3
    head = struct.pack(
        ">I4xI12s12x4s28x3I48x",
        144 + len(table),
        0x02100000,
        b"prtrCMYKLab ",
        b"acsp",
        63190,
        65536,
        54061,
    )
    return head + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


def test_cmyk_goes_through_its_profile_and_comes_out_with_an_rgb_one():
    file = saved(Image.fromarray(PHOTO).convert("CMYK"), "JPEG", icc_profile=press_profile())
    expected = ImageCms.profileToProfile(
        opened(file), io.BytesIO(press_profile()), ImageCms.createProfile("sRGB"), outputMode="RGB"
    )
    assert_allclose(read(file), expected, atol=4)  # Releases of LittleCMS differ by this much.
    assert opened(rewritten(file)[0]).info["icc_profile"][16:20] == b"RGB "
