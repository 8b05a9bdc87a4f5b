"""Samples whose largest value is not their type's: 1-, 2- and 4-bit grey, or a PGM's maxval."""

import numpy as np

from ...arrays import Pixels
from ..picture import Page


def widen(samples: Pixels, white: int) -> Pixels:
    """Spread samples of fewer than 8 bits over 0–255. Deeper ones keep their units."""
    if white >= 255:
        return samples
    table = np.rint(np.arange(256).clip(0, white) * (255 / white)).astype(np.uint8)
    spread: Pixels = table[samples.astype(np.uint8, copy=False)]
    return spread


def narrow(page: Page) -> Pixels:
    """The samples to store: the inverse of ``widen``."""
    if page.white is None:
        return page.pixels
    if page.white >= 255:
        return page.pixels.clip(0, page.white)
    levels: Pixels = np.rint(np.arange(256) * (page.white / 255)).astype(np.uint8)[page.pixels]
    return levels


def pack(samples: Pixels, bits: int) -> Pixels:
    """Rows of samples as rows of bytes, highest bit first, each padded to a whole byte."""
    wide = samples.astype(f">u{samples.itemsize}").reshape(len(samples), -1, 1).view(np.uint8)
    digits = np.unpackbits(wide, axis=2)[..., -bits:]
    return np.packbits(digits.reshape(len(samples), -1), axis=1)
