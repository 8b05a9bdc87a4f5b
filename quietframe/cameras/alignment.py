"""Following a camera that sways or pans: the shift, turn and zoom between two of its pictures."""

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from ..runtime.threads import spread

# The longer side at which pictures are compared. Shrinking them averages their noise.
_SIDE = 400
_SMALLEST = 24
_BLOCK = 8
# In pixels of the frame: a smaller movement is not worth the blur of resampling. It adds up from
# frame to frame until it is.
_NEGLIGIBLE = 0.06
# In standard errors. Noise alone must never move a fixed camera's average.
_SIGNIFICANT = 5
# The variance of a past that does not exist: the new frame gets nearly all the weight.
_UNSEEN = 20


def find_movement(luma: Floats, past: Floats, settled: bool = False) -> Pixels | None:
    """The 2×3 map from a frame's pixels to the past's, or ``None`` if the camera stood still.

    A ``settled`` camera must show it more clearly, since a codec drags noise about.
    """
    shrink = -(-max(luma.shape) // _SIDE)
    if min(luma.shape) // shrink < _SMALLEST:
        return None
    levels = [np.dstack([_shrunk(image, shrink) for image in (luma, past)])]
    while min(levels[-1].shape[:2]) >= 2 * _SMALLEST:
        levels.append(_shrunk(levels[-1], 2))
    movement = np.eye(2, 3)
    for level in levels[:0:-1]:
        movement = _enlarged(_Pair(level).refine(movement, 3)[0], 2)
    pair = _Pair(levels[0])
    movement, significance = pair.refine(movement, 4)
    # Something large may have crossed a fixed camera's view, and drawn the estimate after it.
    if significance < _SIGNIFICANT or not pair.prefers(movement, settled):
        return None
    movement = _enlarged(movement, shrink)
    return movement if _reach(movement - np.eye(2, 3), luma.shape) > _NEGLIGIBLE else None


def follow(
    movement: Pixels, now: list[Floats], past: list[Floats], variance: Floats, threads: int
) -> tuple[list[Floats], Floats]:
    """An average's planes and variance as the camera now sees them. Luma comes first.

    What has just come into view has no past.
    """
    width = now[0].shape[1]

    def scaled(plane: Floats) -> Pixels:
        return _enlarged(movement, 1 / round(width / plane.shape[1]))

    planes = list(spread(lambda plane: moved(plane, scaled(plane)), past, threads))
    seen = warp(np.ones(now[0].shape, np.uint8), movement, cv2.INTER_NEAREST, 0)
    put = stayed_put(now[0], past[0], planes[0])
    for plane, new, old in zip(planes, now, past, strict=True):
        each = (slice(None, None, width // plane.shape[1]),) * 2
        np.copyto(plane, new, where=seen[each] == 0)
        np.copyto(plane, old, where=put[each])
    return planes, warp(variance, scaled(variance), cv2.INTER_LINEAR, _UNSEEN)


def moved(plane: Floats, movement: Pixels) -> Floats:
    """A plane of the past, where the frame sees it. Lanczos keeps it sharp over many moves."""
    height, width = plane.shape
    centre = movement @ [width / 2, height / 2, 1] - [width / 2, height / 2]
    if _reach(movement - np.c_[np.eye(2), centre], plane.shape) > 2 * _NEGLIGIBLE:
        return warp(plane, movement, cv2.INTER_LANCZOS4)
    # A plain shift is separable, and many times quicker.
    whole = np.floor(centre)
    taps = np.arange(-4, 6) - (centre - whole)[:, None]
    across, down = (t / t.sum() for t in np.sinc(taps) * np.sinc(taps / 5))
    shifted = cv2.sepFilter2D(
        plane, -1, across, down, anchor=(4, 4), borderType=cv2.BORDER_REPLICATE
    )
    return warp(shifted, np.c_[np.eye(2), whole], cv2.INTER_NEAREST)


def stayed_put(luma: Floats, past: Floats, aligned: Floats) -> Pixels:
    """Where the past matches better unmoved, as a burnt-in clock or logo does."""
    step = aligned - past
    size, towards = (cv2.blur(step * x, (13, 13)) for x in (step, luma - past))
    return np.asarray(towards < 0.2 * size - 0.5)


def warp(plane: Pixels, movement: Pixels, method: int, outside: float | None = None) -> Floats:
    """Resample a plane. Beyond its edge lies ``outside``, or else the edge itself."""
    border = cv2.BORDER_REPLICATE if outside is None else cv2.BORDER_CONSTANT
    flags, size = method | cv2.WARP_INVERSE_MAP, plane.shape[::-1]
    warped = cv2.warpAffine(plane, movement, size, None, flags, border, (outside or 0,))
    return np.asarray(warped, np.float32)


class _Pair:
    """A frame and the past at one scale, in blocks."""

    def __init__(self, both: Floats) -> None:
        self._now, self._past = cv2.split(cv2.GaussianBlur(both, (5, 5), 0.9))
        height, width = self._now.shape
        self._centre = np.array([width - 1, height - 1]) / 2
        y, x = (
            np.mgrid[: height // _BLOCK, : width // _BLOCK].reshape(2, -1) * _BLOCK
            + (_BLOCK - 1) / 2
        )
        x, y, one = x - self._centre[0], y - self._centre[1], np.ones_like(x)
        # How each block moves, across and down, with the shift, the zoom and the turn.
        self._moves = np.array([[one, 0 * one, x, -y], [0 * one, one, y, x]]).transpose(2, 0, 1)

    def refine(self, movement: Pixels, steps: int) -> tuple[Pixels, float]:
        """Gauss-Newton steps (Lucas and Kanade 1981), and the result's size in standard errors."""
        for _ in range(steps):
            past, error, power = self._compare(movement)
            dx, dy = (cv2.Sobel((past + self._now), -1, i, 1 - i, scale=1 / 16) for i in (1, 0))
            xx, xy, yy, ex, ey = (
                _means(a * b) for a, b in ((dx, dx), (dx, dy), (dy, dy), (dx, error), (dy, error))
            )
            # Blocks that differ more than most hold something that moves by itself.
            usual = float(np.median(power)) + 1e-3
            weight = self._inside(movement) / (1 + np.square(power / (3 * usual)))
            edges = np.array([[xx, xy], [xy, yy]]).transpose(2, 0, 1) * weight[:, None, None]
            normal = np.einsum("nai,naj->ij", self._moves, edges @ self._moves) + 1e-3 * np.eye(4)
            pull = np.einsum("nai,an->i", self._moves, np.array([ex, ey]) * weight)
            x, y, zoom, turn = np.linalg.solve(normal, pull)
            linear = np.array([[zoom, -turn], [turn, zoom]])
            step = np.c_[linear, [x, y] - linear @ self._centre]
            movement = movement + movement[:, :2] @ step
            if _reach(step, self._now.shape) < 0.02:
                break
        shift = movement @ [*self._centre, 1] - self._centre
        total = np.array([*shift, movement[0, 0] - 1, movement[1, 0]])
        # After the blur, a block holds about four independent values.
        return movement, float(np.sqrt(4 * total @ normal @ total / usual))

    def prefers(self, movement: Pixels, doubted: bool) -> bool:
        """Whether more of the view matches with this movement than without."""
        with_it, without = (self._compare(m)[2] + 0.05 for m in (movement, np.eye(2, 3)))
        votes = np.log(without / with_it).clip(-0.7, 0.7) * self._inside(movement)
        # Far enough away, some stretch of a bare wall's noise always matches a little better.
        doubted |= _reach(movement - np.eye(2, 3), self._now.shape) > 1
        return bool(votes.sum() > doubted * _SIGNIFICANT * np.sqrt(votes @ votes))

    def _compare(self, movement: Pixels) -> tuple[Floats, Floats, Floats]:
        past = warp(self._past, movement, cv2.INTER_CUBIC)
        error = self._now - past
        # A change of light is no movement.
        error -= cv2.blur(error, (4 * _BLOCK + 1,) * 2)
        return past, error, _means(error * error)

    def _inside(self, movement: Pixels) -> Pixels:
        places = (self._moves[:, :, 2] + self._centre) @ movement[:, :2].T + movement[:, 2]
        return np.asarray((np.abs(places - self._centre) < self._centre - 2).all(axis=1))


def _shrunk(image: Floats, factor: int) -> Floats:
    height, width = (side // factor for side in image.shape[:2])
    whole = image[: height * factor, : width * factor]
    return np.asarray(cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA), np.float32)


def _means(image: Pixels) -> Floats:
    return _shrunk(image, _BLOCK).ravel()


def _enlarged(movement: Pixels, factor: float) -> Pixels:
    """The same movement, on a picture with ``factor`` times as many pixels a side."""
    linear, offset = movement[:, :2], np.full(2, (factor - 1) / 2)
    return np.asarray(np.c_[linear, factor * movement[:, 2] + offset - linear @ offset])


def _reach(change: Pixels, shape: tuple[int, ...]) -> float:
    """How far a change of the map takes the farthest corner."""
    corners = [[0, shape[1], 0, shape[1]], [0, 0, shape[0], shape[0]], [1, 1, 1, 1]]
    return float(np.hypot(*(change @ corners)).max())
