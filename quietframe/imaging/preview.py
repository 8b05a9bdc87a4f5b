"""Any image file as a PNG that a browser can show."""

import math

import numpy as np

from ..arrays import Pixels
from ..options import Options
from ..settings import Settings
from .convert import rescaled
from .depth import full_range
from .picture import Page, Picture
from .pixels import Frame
from .read import read_picture
from .write import write_picture

Levels = tuple[float, float]
"""The values that are shown as black and as white."""


def preview(data: bytes, settings: Settings, levels: Levels | None = None) -> tuple[bytes, Levels]:
    """The first page, upright, at full size and in 8 bits, with the levels that were used."""
    page = read_picture(data, settings).pages[0].without_data()
    levels = levels or _levels_in_use(page.pixels)
    plain = page.pixels.dtype == np.uint8 and levels == (0, 255)
    declared = page.white if page.pixels.dtype != np.uint8 else None
    opaque = declared or full_range(page.pixels.dtype)
    pixels = page.pixels if plain else rescaled(page, *levels, opaque, np.uint8)
    shown = Page(pixels, icc=page.icc, premultiplied=page.premultiplied)
    # Coming from another format straightens the alpha, and drops a profile that does not fit.
    png, _ = write_picture(Picture("tiff", (shown,)), "png", Options())
    return png, levels


def _levels_in_use(pixels: Pixels) -> Levels:
    scale = Frame(pixels).scale
    return scale.origin, max(scale.origin + scale.span, math.nextafter(scale.origin, math.inf))
