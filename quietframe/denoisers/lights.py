"""Faint points of light, such as stars or a distant torch, which smoothing would put out."""

import cv2
import numpy as np

from ..arrays import Floats, Pixels

HALO = 24
# In standard deviations. Gaussian noise reaches it about four times in a megapixel.
_BEYOND_CHANCE = 4.4
# Among many lights the bar is this much lower, and so many pixels then pass it by chance.
_AMONG_MANY, _CHANCE_AMONG_MANY = 0.78, 1.5e-4
_AROUND = 33
_DOWN, _ACROSS = np.mgrid[-3:4, -3:4]
_REACH = np.hypot(_DOWN, _ACROSS)
_KEPT = np.asarray(np.interp(_REACH, [1.5, 2.6], [1, 0]), np.float32)


def light_threshold(patches: Floats) -> float:
    """How far a light must stand out in this frame, given N×C×H×W patches of it.

    Noise with heavy or lopsided tails makes bright specks of its own, and raises the bar.
    """
    prominence = np.stack([_prominence(patch[0]).ravel() for patch in patches])
    # Medians over the patches, since the lights themselves would pass for a tail.
    darkest, low, middle, high = np.percentile(prominence, [0.3, 4, 50, 96], axis=1)
    tails = np.median(middle - darkest) / 2.75
    skew = np.median((high - middle) / (middle - low + 1e-6))
    return float(_BEYOND_CHANCE * max(1, (tails / 1.02) ** 2, (skew / 1.08) ** 3))


def keep_lights(noisy: Floats, cleaned: Floats, threshold: float) -> Floats:
    """C×H×W cleaned planes, with the input's own brightness given back around each light."""
    prominence = _prominence(noisy[0])
    if prominence.max() <= threshold:
        return cleaned
    rows, columns = _points(prominence, threshold * _AMONG_MANY)
    # Where there are many, as in a starry sky, a fainter one is unlikely to be chance. Dark
    # specks show how many bright ones noise alone would make.
    sure = prominence[rows, columns] > threshold
    chance = max(_CHANCE_AMONG_MANY * prominence.size, 5)
    if (
        sure.sum() < chance
        or sure.sum() < 2 * _points(-prominence, threshold * _AMONG_MANY)[0].size
    ):
        rows, columns = rows[sure], columns[sure]
    if not rows.size:
        return cleaned
    share = np.zeros(np.add(prominence.shape, 6), np.float32)
    np.add.at(share, _around(rows + 3, columns + 3), _KEPT)
    kept = cleaned.copy()
    kept[0] += np.minimum(share[3:-3, 3:-3], 1) * (noisy[0] - cleaned[0])
    return kept


def _points(prominence: Floats, least: float) -> tuple[Pixels, Pixels]:
    """Peaks with nothing like them close by. An edge or a line stands out along its length."""
    rows, columns = np.divmod(np.flatnonzero(prominence > least), prominence.shape[1])
    around = np.pad(prominence, 3)[_around(rows + 3, columns + 3)]
    height, ring = prominence[rows, columns], around[:, _REACH > 2.9].max(axis=1)
    alone = (height >= around.max(axis=(1, 2))) & (ring < 0.7 * height)
    return rows[alone], columns[alone]


def _around(rows: Pixels, columns: Pixels) -> tuple[Pixels, Pixels]:
    return rows[:, None, None] + _DOWN, columns[:, None, None] + _ACROSS


def _prominence(luma: Pixels) -> Floats:
    """The response to a lens's smallest spot, over its usual size in the surroundings."""
    spot: Pixels = cv2.GaussianBlur(luma, (5, 5), 0.85)
    spot -= cv2.blur(luma, (13, 13))
    # The mean of roots is hardly moved by the lights themselves. For unit noise it is 0.822.
    roots = np.abs(spot)
    usual: Pixels = cv2.blur(np.sqrt(roots, out=roots), (_AROUND, _AROUND))
    usual *= usual
    usual += 0.02 * 0.822**2
    spot /= usual
    spot *= 0.822**2
    return spot
