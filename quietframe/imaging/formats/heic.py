"""HEIC, through libheif, which also turns and crops the picture."""

import numpy as np
import pi_heif

from ...settings import Settings
from ..picture import Page, Picture, Size
from . import exif, heif
from .faults import blaming_the_file

pi_heif.options.DECODE_THREADS = 1


def measure(data: bytes, settings: Settings) -> list[Size]:
    heif.description(data, "HEIC")
    with blaming_the_file("HEIC"):
        return [Size(*pi_heif.open_heif(data).size)]


def decode(data: bytes, settings: Settings) -> Picture:
    file = pi_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    info = dict(file.info)
    # In HEIF, EXIF's orientation only repeats a turn that the decoder has made.
    pi_heif.set_orientation(info)
    page = Page(
        np.array(file),
        exif=(info["exif"] or b"").removeprefix(exif.PREFIX),
        icc=info.get("icc_profile") or b"",
        xmp=info.get("xmp") or b"",
        premultiplied=file.premultiplied_alpha,
    )
    stated = info.get("nclx_profile", {})
    colours = stated.get("color_primaries", 2), stated.get("transfer_characteristics", 2)
    extras = len(file) > 1 or info["depth_images"] or info["aux"] or heif.has_attachments(data)
    return heif.as_png(page, info["bit_depth"], colours, bool(extras), "HEIC")
