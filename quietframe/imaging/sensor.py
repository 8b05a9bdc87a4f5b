"""Recognise what a sensor puts in a grey frame besides a picture: a mosaic, or rows of data."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Pixels

_MOST_TELEMETRY_ROWS = 4
_BLOCK = 16
_TILES_A_SIDE = 12
# The share of a frame's finest detail that must be colour.
_LEAST_COLOUR = 0.03
_LEAST_CONTRAST = 0.005
# How far the two greens may differ, as a share of the colour. An ordered dither's differ more.
_MOST_IMBALANCE = 0.03
# Dithers and drawn patterns have few levels.
_LEAST_LEVELS = 24


def telemetry_rows(grey: Pixels) -> int:
    """How many rows at the top are status words: unlike the picture, and unlike one another."""
    most = _MOST_TELEMETRY_ROWS
    if min(grey.shape) < 32 or not np.isfinite(grey[: most + 8]).all():
        return 0
    edge, picture = np.split(grey[: most + 8].astype(np.float64).clip(-1e30, 1e30), [most])
    far = 6 * float(np.percentile(np.abs(np.diff(picture, axis=0)), 75))
    foreign = (np.abs(edge - picture[0]) > far).mean(axis=1) > 0.5
    words = edge[: int(np.cumprod(foreign).sum())]
    if not far or len(np.unique(words)) < 8:  # A drawing; or nothing, a bar or a dashed line.
        return 0
    # The edges of lettering and drawn borders go on from one row to the next.
    edges = np.diff(words, axis=1)
    if (edges[1:] * edges[:-1]).sum() > 0.3 * (edges**2).sum() * (1 - 1 / len(words)):
        return 0
    steps = np.abs(edges)
    # A word is a spike among its neighbours, where a border drawn from the picture has edges.
    spikes = np.minimum(steps[:, 1:], steps[:, :-1]) > max(far, 64, np.median(picture) / 4)
    padded = (words == 0).mean() > 0.2 and spikes.sum() >= 3
    return len(words) if padded or spikes.mean() > 0.1 else 0


def mosaic_period(grey: Pixels) -> int:
    """2 for a Bayer mosaic in any of its four orders, 4 for a quad Bayer one, or else 1."""
    for cell in (1, 2):
        side = (2 * _BLOCK + 2) * cell
        if min(grey.shape) < side:
            break
        down, across = (max(length // _TILES_A_SIDE // 4 * 4, _BLOCK) for length in grey.shape)
        tiles = sliding_window_view(grey, (side, side))[::down, ::across].astype(np.float64)
        tiles = tiles.reshape(-1, side // cell, cell, side // cell, cell)
        tiles = tiles[(np.abs(tiles) < 1e30).all(axis=(1, 2, 3, 4))]
        levels = np.unique(tiles[:, ::5, :, ::5])
        if len(levels) < _LEAST_LEVELS:
            break
        # Under 1.5 steps of its own levels, or a small part of their span, is no colour.
        faintest = max(1.5 * np.diff(levels).min(), _LEAST_CONTRAST * (levels[-1] - levels[0]))
        if _is_bayer(tiles.mean(axis=(2, 4)), float(faintest), may_be_flat=cell == 1):
            return 2 * cell
    return 1


def _is_bayer(tiles: Pixels, faintest: float, may_be_flat: bool) -> bool:
    """The cells of one diagonal, the greens, agree. The others differ, and alike over an area."""
    smooth = (tiles[:, :-2] + 2 * tiles[:, 1:-1] + tiles[:, 2:]) / 4
    smooth = (smooth[..., :-2] + 2 * smooth[..., 1:-1] + smooth[..., 2:]) / 4
    # Axes: tile, then block, place in the block and cell, downwards and across.
    shape = (-1, 2, _BLOCK // 2, 2, 2, _BLOCK // 2, 2)
    detail = (tiles[:, 1:-1, 1:-1] - smooth).reshape(shape)
    power = np.sqrt((detail**2).mean(axis=(2, 3, 5, 6)))
    live = (power > 0).all(axis=(1, 2))
    if not live.any():
        return False
    (a, b), (c, d) = detail[live].mean(axis=(2, 5)).transpose(2, 4, 0, 1, 3) / power[live]

    def shared(wave: Pixels) -> float:
        # Noise, an edge or a line does not repeat in the block diagonally opposite.
        return float(np.mean(wave[:, 0] * wave[:, 1, ::-1]))

    if shared(a - d) < shared(b - c):
        a, b, c, d = b, a, d, c
    colour = shared(a - d) / 8 + shared(a + d - b - c) / 16
    if colour < _LEAST_COLOUR or shared(b - c) / 8 > _MOST_IMBALANCE * colour:
        return False
    # Demosaicing leaves a trace of the pattern, which stands out once a photo has no noise.
    if np.sqrt(colour) * np.median(power[live]) < faintest:
        return False
    # A drawn pattern has no scene under it. Nor has a flat field, but that has three colours.
    if smooth.reshape(shape)[live].mean(axis=(2, 3, 5, 6)).std() > 0.3 * power[live].mean():
        return True
    flat = may_be_flat and smooth.std() < 0.45 * power[live].mean()
    return bool(flat and min(shared(a - b), shared(d - c), shared(a - d)) > colour / 2)
