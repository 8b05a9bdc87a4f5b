"""Colour conversions that a file needs on the way in or out."""

from contextlib import suppress
from io import BytesIO

import imagecodecs
import numpy as np
from PIL import Image, ImageCms

from ..arrays import Pixels
from ..results import Notice
from .formats.faults import unsupported

CMYK_CONVERTED = Notice("colour_converted", "The CMYK image was converted to RGB.")

_BAND_ROWS = 256


def profile_space(icc: bytes) -> bytes:
    return icc[16:20].strip()


def cmyk_to_rgb(inks: Pixels, icc: bytes) -> tuple[Pixels, bytes]:
    """RGB of the same depth, and the profile that now describes it. 0 is no ink."""
    if profile_space(icc) == b"CMYK":
        srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
        # A profile that cannot be applied leaves the plain formula, as in a browser.
        with suppress(imagecodecs.CmsError, ValueError):
            rgb = imagecodecs.cms_transform(
                np.ascontiguousarray(inks), icc, srgb, colorspace="cmyk", outcolorspace="rgb"
            )
            return rgb, _undated(srgb)
    full = np.iinfo(inks.dtype).max
    rgb = np.empty((*inks.shape[:2], 3), inks.dtype)
    for top in range(0, len(inks), _BAND_ROWS):
        light = full - inks[top : top + _BAND_ROWS].astype(np.uint32)
        rgb[top : top + _BAND_ROWS] = (light[..., :3] * light[..., 3:] + full // 2) // full
    return rgb, b""


def ycbcr_to_rgb(pixels: Pixels) -> Pixels:
    if pixels.dtype != np.uint8 or pixels.shape[2] != 3:
        raise unsupported("YCbCr other than three 8-bit channels")
    image = Image.frombytes("YCbCr", (pixels.shape[1], pixels.shape[0]), pixels.tobytes())
    return np.array(image.convert("RGB"))


def to_srgb(rgb: Pixels, icc: bytes) -> Pixels:
    """8-bit RGB as it looks under its profile, for a format that holds none."""
    with suppress(ImageCms.PyCMSError, OSError):
        source = ImageCms.ImageCmsProfile(BytesIO(icc))
        image = Image.fromarray(rgb)
        return np.asarray(ImageCms.profileToProfile(image, source, ImageCms.createProfile("sRGB")))
    return rgb


def _undated(icc: bytes) -> bytes:
    # Little CMS stamps the time of the call, which would make equal inputs give unequal files.
    return icc[:24] + b"\x07\xd0\0\x01\0\x01" + bytes(6) + icc[36:]
