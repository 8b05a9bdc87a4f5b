"""Any image file as a PNG that a browser can show."""

import math

import numpy as np

from ..arrays import Pixels
from ..options import Options
from ..settings import Settings
from .depth import full_range
from .picture import Page, Picture
from .pixels import Frame
from .read import read_picture
from .write import write_picture

Levels = tuple[float, float]
"""The values that are shown as black and as white."""

_BAND_ROWS = 256


def preview(data: bytes, settings: Settings, levels: Levels | None = None) -> tuple[bytes, Levels]:
    """The first page, upright, at full size and in 8 bits, with the levels that were used."""
    page = read_picture(data, settings).pages[0]
    levels = levels or _levels_in_use(page.pixels)
    plain = page.pixels.dtype == np.uint8 and levels == (0, 255)
    pixels = page.pixels if plain else _scaled(page, *levels)
    shown = Page(pixels, icc=page.icc, premultiplied=page.premultiplied)
    # Coming from another format straightens the alpha, and drops a profile that does not fit.
    png, _ = write_picture(Picture("tiff", (shown,)), "png", Options())
    return png, levels


def _levels_in_use(pixels: Pixels) -> Levels:
    scale = Frame(pixels).scale
    return scale.origin, max(scale.origin + scale.span, math.nextafter(scale.origin, math.inf))


def _scaled(page: Page, low: float, high: float) -> Pixels:
    shown = np.empty(page.pixels.shape, np.uint8)
    declared = page.white if page.pixels.dtype != np.uint8 else None
    opaque = declared or full_range(page.pixels.dtype)
    for top in range(0, len(shown), _BAND_ROWS):
        band = page.pixels[top : top + _BAND_ROWS].astype(np.float64)
        with np.errstate(over="ignore", invalid="ignore"):
            unit = (band - low) / (high - low)
        if page.has_alpha:
            unit[..., -1] = band[..., -1] / opaque
        shown[top : top + _BAND_ROWS] = np.rint(np.nan_to_num(unit).clip(0, 1) * 255)
    return shown
