"""A picture of where an image scores well and badly."""

from collections.abc import Sequence

import cv2
import numpy as np
from matplotlib import colormaps

from ..arrays import Pixels
from ..imaging.pixels import Frame
from .layout import overview
from .patches import PATCH
from .perceptual import Score

# The longer side of the picture. Small frames are enlarged, so that the legend fits.
_SHORTEST, _LONGEST = 400, 1920
_LEGEND = 44
# Red to blue, which colour-blind readers can tell apart too.
_COLOURS = colormaps["RdYlBu"]


def heat_map(pixels: Pixels, score: Score) -> Pixels:
    """The image in grey, tinted by its patches' scores, over a legend. It is 8-bit RGB.

    A patch that counts for little is tinted faintly, and one that was not judged stays grey.
    """
    frame = Frame(pixels, score.data_range)
    longer = max(frame.height, frame.width)
    zoom = min(max(longer, _SHORTEST), _LONGEST) / longer
    height, width = (max(1, round(side * zoom)) for side in (frame.height, frame.width))
    whole = slice(0, frame.height), slice(0, frame.width)
    grey = overview(frame, whole, _LONGEST).mean(axis=2)
    grey = cv2.resize(grey, (width, height), interpolation=cv2.INTER_AREA)[..., None]

    rows, on_row = _nearest(score.tops, height, zoom)
    columns, on_column = _nearest(score.lefts, width, zoom)
    say = np.minimum(score.weights * np.count_nonzero(score.weights), 1)
    opacity = np.where(score.weights > 0, 0.2 + 0.45 * np.sqrt(say), 0)[np.ix_(rows, columns)]
    opacity = (opacity * np.outer(on_row, on_column))[..., None]
    tint = _COLOURS(np.nan_to_num(score.patches), bytes=True)[..., :3][np.ix_(rows, columns)]

    picture = np.full((height + _LEGEND, max(width, _SHORTEST), 3), 255, np.uint8)
    picture[:height, :width] = np.rint(grey + opacity * (tint - grey))
    _draw_legend(picture[height:], score.value)
    return picture


def _nearest(begins: Sequence[int], count: int, zoom: float) -> tuple[Pixels, Pixels]:
    """For each line of the picture, the nearest patch, and whether it is close enough to show."""
    centres, lines = np.add(begins, PATCH / 2), (np.arange(count) + 0.5) / zoom
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, lines)
    return nearest, np.abs(lines - centres[nearest]) <= PATCH / 2


def _draw_legend(strip: Pixels, value: float | None) -> None:
    strip[14:30, 60:200] = _COLOURS(np.linspace(0, 1, 140), bytes=True)[:, :3]
    verdict = "nothing to judge" if value is None else f"score {value:.3f}"
    for left, text in ((8, "0 poor"), (208, "1 good"), (280, verdict)):
        cv2.putText(
            strip, text, (left, 27), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (0, 0, 0), 1, cv2.LINE_AA
        )
