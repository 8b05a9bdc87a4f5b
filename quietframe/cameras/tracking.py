"""Finding a reference frame's scene, or one thing in it, in the frames before and after."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from ..imaging.blur import blurred
from .alignment import find_movement, warp
from .options import SMALLEST_REGION, Region

_MOST_POINTS = 40_000
_STEPS = 20
# Regions are searched for at no more than this many pixels a side.
_SEARCH_SIDE = 128
# A normalised correlation below this is something else.
_LEAST_MATCH = 0.4
# A box is loose if its thing fills less of it than this.
_TIGHT = 0.9
# A pixel is background if the thing's maps leave 1.5 times the difference that the scene's do.
_BACKGROUND = -np.log(1.5)
_RIM_PIXELS = 6

Finder = Callable[[Floats, Pixels], Pixels | None]
"""From a frame's luma and the map of its neighbour, to its own 2×3 map from the reference."""


def follow(
    find: Finder, luma: Callable[[int], Floats], numbers: list[int], reference: int
) -> Iterator[tuple[int, Pixels | None]]:
    """Each frame's map, working outwards from the reference. ``None`` where it was not found."""
    for side in outwards(numbers, reference):
        last: Pixels = np.eye(2, 3)
        for number in side:
            found = find(luma(number), last)
            last = last if found is None else found
            yield number, found


def outwards(numbers: list[int], reference: int) -> tuple[list[int], list[int]]:
    return [n for n in numbers[::-1] if n < reference], [n for n in numbers if n > reference]


def scene_finder(reference: Floats) -> Finder:
    """Follows the camera's own movement, whatever crosses its view."""
    height, width = reference.shape
    template = _Template(reference, (0, 0, width, height), 1.0)

    def find(luma: Floats, last: Pixels) -> Pixels | None:
        movement = find_movement(reference, luma)
        starts = [] if movement is None else [movement]
        if not np.array_equal(last, np.eye(2, 3)):
            # A pan soon goes further than a search from rest can reach.
            step = find_movement(reference, warp(luma, last, cv2.INTER_CUBIC))
            starts.append(last if step is None else _chained(last, step))
        start = min([np.eye(2, 3), *starts], key=lambda each: template.misfit(luma, each))
        at_rest = movement is None and np.array_equal(start, np.eye(2, 3))
        return start if at_rest else template.refine(luma, start)

    return find


def region_finder(reference: Floats, region: Region, thing: Pixels | None = None) -> Finder:
    """Follows one thing as it moves, turns and grows. ``thing`` marks its pixels in the region."""
    left, top, width, height = region
    shrink = -(-max(width, height) // _SEARCH_SIDE)
    reach = max(width, height, 48)
    wanted = _for_search(reference[top : top + height, left : left + width], shrink)
    templates = [_Template(reference, region, blur, thing) for blur in (2.0 * shrink, 1.0)]
    mask = None if thing is None else _for_search(thing.astype(np.float32), shrink)

    def find(luma: Floats, last: Pixels) -> Pixels | None:
        around = _chained(last, np.c_[np.eye(2), [left - reach, top - reach]])
        size = width + 2 * reach, height + 2 * reach
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        view = cv2.warpAffine(luma, around, size, None, flags, cv2.BORDER_REPLICATE)
        view = _for_search(view, shrink)
        match = cv2.matchTemplate(view, wanted, cv2.TM_CCOEFF_NORMED, None, mask)
        match[~(np.abs(match) < 1.01)] = 0  # With a mask, a flat view is divided by zero.
        shifts = np.indices(match.shape)[::-1] * shrink - reach
        # Of two things that look alike, it is the nearer.
        best = np.argmax(match - 0.1 * np.hypot(*shifts) / reach)
        if not match.flat[best] > _LEAST_MATCH:
            return None
        found: Pixels | None = _chained(last, np.c_[np.eye(2), shifts.reshape(2, -1)[:, best]])
        for template in templates:
            found = None if found is None else template.refine(luma, found)
        return found

    return find


def find_thing(
    track: Callable[[Pixels | None], dict[int, Pixels]],
    advantage: Callable[[dict[int, Pixels]], Floats],
    boxed: Pixels,
    moving: Pixels,
) -> tuple[dict[int, Pixels], Pixels]:
    """The maps of the thing in a box, and its pixels in the window of which ``boxed`` is part.

    The background in a loose box drags the alignment, and its differences would pass for noise.
    So the box is followed again by what is ``moving`` in it, and then by what those maps fit.
    """
    box = np.ix_(boxed.any(axis=1), boxed.any(axis=0))
    maps = track(None)
    lead = advantage(maps)

    def is_loose(part: Pixels) -> bool:
        return bool(SMALLEST_REGION**2 <= part[box].sum() < _TIGHT * boxed.sum())

    def improves(part: Pixels, factor: float) -> bool:
        nonlocal maps, lead
        if not (is_loose(part) and is_loose(core := _core(part))):
            return False
        other = track(core[box])
        other_lead = advantage(other)
        if better := other_lead[box].clip(0).sum() > factor * lead[box].clip(0).sum():
            maps, lead = other, other_lead
        return bool(better)

    improves(moving, 1.2)
    if improves(lead >= _BACKGROUND, 1):
        improves(lead >= _BACKGROUND, 1)
    thing = lead >= _BACKGROUND
    return maps, thing if is_loose(thing) else np.ones_like(thing)


def _core(part: Pixels) -> Pixels:
    """Without its rim, which is background that the thing hides in other frames."""
    depth = cv2.distanceTransform(part.astype(np.uint8), cv2.DIST_L2, 3)
    return np.asarray(depth > min(_RIM_PIXELS, depth.max() / 2))


class _Template:
    """Affine alignment by inverse composition (Baker and Matthews 2004), with robust weights.

    Its gradients are the reference's alone. Methods that minimise the difference itself drift
    towards half-pixel shifts, where interpolation smooths the most noise away.
    """

    def __init__(
        self, reference: Floats, region: Region, blur: float, thing: Pixels | None = None
    ) -> None:
        left, top, width, height = region
        step = int(np.ceil(np.sqrt(width * height / _MOST_POINTS)))
        self._blur = max(blur, step / 3)
        smooth = self._smooth(reference)
        window = slice(top, top + height, step), slice(left, left + width, step)
        y, x = np.mgrid[window]
        self._shape, self._points = x.shape, np.array([x.ravel(), y.ravel(), np.ones(x.size)])
        self._values = smooth[window].ravel().astype(np.float64)
        self._counted = np.ones(x.size, bool) if thing is None else thing[::step, ::step].ravel()
        dx, dy = (cv2.Sobel(smooth, -1, i, 1 - i, None, 1, 0.5)[window].ravel() for i in (1, 0))
        self._slope = np.hypot(dx, dy)
        self._centre = np.array([left + (width - 1) / 2, top + (height - 1) / 2])
        self._radius = max(width, height) / 2
        u, v = (self._points[:2] - self._centre[:, None]) / self._radius
        # A shift, a zoom and a turn; then the two stretches, which real things do less.
        self._changes = np.array(
            [dx, dy, dx * u + dy * v, dy * u - dx * v, dx * u - dy * v, dx * v + dy * u]
        )
        self._freedom = np.array([1e3, 1e3, 0.05, 0.05, 0.015, 0.015]) * self._radius
        # The blur leaves fewer independent values than there are points.
        self._overlap = max(1, 4 * np.pi * self._blur**2 / step**2)

    def refine(self, luma: Floats, movement: Pixels) -> Pixels | None:
        """The nearest map that fits, or ``None`` if too little of the region is in the frame."""
        smooth, total = self._smooth(luma), np.zeros(6)
        for _ in range(_STEPS):
            error, weight, variance = self._compare(smooth, movement)
            if np.count_nonzero(weight) < np.count_nonzero(self._counted) / 4:
                return None
            weighted = self._changes * weight
            prior = self._overlap * variance / self._freedom**2
            normal = weighted @ self._changes.T + np.diag(prior)
            step = np.linalg.solve(normal, weighted @ error + prior * -total)
            total += step
            x, y, zoom, turn, stretch, shear = step
            linear = np.array([[zoom + stretch, shear - turn], [shear + turn, zoom - stretch]])
            linear /= self._radius
            change = np.c_[np.eye(2) + linear, [x, y] - linear @ self._centre]
            movement = _chained(movement, cv2.invertAffineTransform(change))
            if np.abs(step).max() < 0.005:
                break
        return movement if 0.1 < np.linalg.det(movement[:, :2]) < 10 else None

    def misfit(self, luma: Floats, movement: Pixels) -> float:
        """A measure in which a small part that differs greatly counts for little."""
        error, weight, _ = self._compare(self._smooth(luma), movement)
        return float(np.log1p(np.abs(error[weight > 0])).mean()) if weight.any() else np.inf

    def _compare(self, smooth: Floats, movement: Pixels) -> tuple[Pixels, Pixels, float]:
        """Each point's error and weight, and the variance of a usual error."""
        x, y = (movement @ self._points).astype(np.float32)
        height, width = smooth.shape
        inside = self._counted & (x >= 0) & (x <= width - 1) & (y >= 0) & (y <= height - 1)
        if not inside.any():
            return self._values, np.zeros(len(x)), 1.0
        maps = x.reshape(self._shape), y.reshape(self._shape)
        seen = cv2.remap(smooth, *maps, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT).ravel()
        error = seen - self._values
        error -= np.median(error[inside])  # A change of light is no movement.
        variance = (1.48 * float(np.median(np.abs(error[inside])))) ** 2 + 1e-4
        weight = inside / np.square(1 + error**2 / (16 * variance + self._slope**2))
        return error, weight, variance

    def _smooth(self, luma: Floats) -> Floats:
        return blurred(luma, self._blur)


def _chained(outer: Pixels, inner: Pixels) -> Pixels:
    return np.asarray(outer @ np.vstack([inner, [0, 0, 1]]))


def _for_search(luma: Pixels, shrink: int) -> Pixels:
    size = [max(1, side // shrink) for side in luma.shape[::-1]]
    small = cv2.resize(luma, size, interpolation=cv2.INTER_AREA)
    return blurred(small, 1.0)
