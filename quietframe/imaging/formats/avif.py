"""AVIF. Pillow reads it, but for the pixels of a deep still, which it would cut to 8 bits."""

import re
from io import BytesIO

import imagecodecs
import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from ...settings import Settings
from ..picture import Page, Picture, Size
from . import exif, heif
from .faults import blaming_the_file

# The third byte of an AV1 configuration has the flags high_bitdepth and twelve_bit.
_DEEP = re.compile(rb"av1C\x81.[\x40-\x7f\xc0-\xff]", re.DOTALL)
_TWELVE_BITS = re.compile(rb"av1C\x81.[\x60-\x7f\xe0-\xff]", re.DOTALL)
_COLOURS = re.compile(rb"colrnclx\0(.)\0(.)", re.DOTALL)


def measure(data: bytes, settings: Settings) -> list[Size]:
    heif.description(data, "AVIF")
    with blaming_the_file("AVIF"), AvifImageFile(BytesIO(data)) as image:
        return [Size(*image.size).upright(exif.orientation(_exif(image)))]


def decode(data: bytes, settings: Settings) -> Picture:
    description = heif.description(data, "AVIF")
    deep = _DEEP.search(description)
    with AvifImageFile(BytesIO(data)) as image:
        # Asked for one frame of a sequence, imagecodecs crashes.
        direct = deep and image.n_frames == 1
        pixels = imagecodecs.avif_decode(data, numthreads=1) if direct else np.array(image)
        icc, xmp = image.info.get("icc_profile", b""), image.info.get("xmp", b"")
        page = Page(pixels, exif=_exif(image), icc=icc, xmp=xmp)
    bits = 8 if pixels.itemsize == 1 else 12 if _TWELVE_BITS.search(description) else 10
    stated = _COLOURS.search(description)
    colours = (ord(stated[1]), ord(stated[2])) if stated else (2, 2)
    picture = heif.as_png(page, bits, colours, heif.has_attachments(data), "AVIF")
    if deep and not direct:
        return picture.warn("depth_reduced", "An AVIF sequence is read in 8 bits.")
    return picture


def _exif(image: AvifImageFile) -> bytes:
    """Pillow has put the container's turn in it, as its orientation."""
    return bytes(image.info.get("exif", b"")).removeprefix(exif.PREFIX)
