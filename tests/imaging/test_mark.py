import struct

import pytest
from PIL import Image, PngImagePlugin

from quietframe import __version__, denoise_bytes
from quietframe.imaging.formats import exif, jpeg
from tests.imaging.samples import PHOTO, camera_exif, opened, saved
from tests.mutation import mutants

MARK = f"Quietframe {__version__}, method rof"
PROCESSING_SOFTWARE, SOFTWARE = 11, 305


def mark_of(file):
    image = opened(file)
    return image.info.get("ProcessingSoftware") or image.getexif().get(PROCESSING_SOFTWARE)


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "TIFF"])
@pytest.mark.parametrize("order", ["<", ">"])
def test_the_mark_stands_beside_what_the_camera_wrote(format, order):
    tags = Image.Exif()
    tags.endian, tags[SOFTWARE], tags[271] = order, "Firmware 2", "Gatecam"
    tags.get_ifd(34665)[36867] = "2024:05:06 07:08:09"
    text = PngImagePlugin.PngInfo()
    text.add_text("Software", "Recorder")
    file = saved(PHOTO, format, exif=tags.tobytes(), pnginfo=text, comment="Gate")
    output = denoise_bytes(file, lam=3).data
    assert mark_of(output) == MARK
    kept = opened(output).getexif()
    assert (kept[SOFTWARE], kept.get_ifd(34665)[36867]) == ("Firmware 2", "2024:05:06 07:08:09")
    for name in ("Software", "comment"):
        assert opened(output).info.get(name) == opened(file).info.get(name)


@pytest.mark.parametrize("format", ["jpeg", "png", "webp", "tiff", "pnm"])
def test_every_format_with_room_is_marked_unless_stripped(format):
    file = saved(PHOTO, "BMP")
    output = denoise_bytes(file, lam=3, format=format)
    assert MARK.encode() in output.data and not output.warnings
    assert opened(output.data).size == PHOTO.shape[1::-1]
    for lam in (0, 3):
        assert b"Quietframe" not in denoise_bytes(output.data, lam=lam, strip_metadata=True).data


def test_a_second_pass_adds_to_the_first():
    once = denoise_bytes(saved(PHOTO, "JPEG"), lam=3).data
    twice = denoise_bytes(once, lam=3, method="chambolle").data
    assert mark_of(twice) == f"{MARK}; Quietframe {__version__}, method chambolle"


def test_a_file_that_was_only_converted_names_no_method():
    assert mark_of(denoise_bytes(saved(PHOTO, "BMP"), lam=0, format="png").data).endswith("none")


def test_full_exif_is_kept_and_the_mark_becomes_a_comment():
    tags = exif.from_tags({270: exif.ifd.Value(2, b"x" * (jpeg.MAX_EXIF - 30))})
    output = opened(denoise_bytes(saved(PHOTO, "JPEG", exif=exif.PREFIX + tags), lam=3).data)
    assert (output.info["exif"], output.info["comment"]) == (exif.PREFIX + tags, MARK.encode())


def test_no_byte_of_any_exif_moves_however_damaged():
    for mutant in mutants(camera_exif().removeprefix(exif.PREFIX), 500):
        marked = exif.with_software(mutant, MARK.encode())
        assert mutant[8:] in marked
        order = "<" if marked.startswith(b"II") else ">"
        assert struct.pack(order + "HH", PROCESSING_SOFTWARE, 2) in marked[len(mutant) :]
