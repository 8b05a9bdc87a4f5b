"""Small things that change, and that a gate trained on large ones would average away."""

from collections.abc import Callable

import cv2
import numpy as np

from quietframe.arrays import Floats, Pixels
from quietframe.simulation.makes import log_uniform

# OpenCV draws at fractions of a pixel, given in so many bits.
_BITS = 4

_Draw = Callable[[Pixels, int], object]
"""Draws a mark on a black canvas, as it is in the frame of this number."""


def add_marks(frames: Floats, rng: np.random.Generator) -> None:
    """Counters, wires and lamps, on T×H×W×3 frames."""
    for _ in range(rng.integers(2, 7)):
        place = rng.uniform(0, frames.shape[1], 2)
        draw = (_counter, _counter, _wire, _lamp)[rng.integers(4)](place, len(frames), rng)
        tint = rng.uniform(-0.3, 1.2, 3) if rng.random() < 0.3 else np.ones(3)
        lift = tint * log_uniform(25, 220, rng) * rng.choice([-0.5, 1], p=[0.2, 0.8])
        for t, frame in enumerate(frames):
            canvas = np.zeros(frame.shape[:2], np.uint8)
            draw(canvas, t)
            frame += canvas[..., None] * (lift / 255).astype(np.float32)


def _counter(place: Pixels, count: int, rng: np.random.Generator) -> _Draw:
    """Digits or letters, each of which changes now and then."""
    ticks = (rng.random((count, rng.integers(1, 9))) < log_uniform(0.1, 0.7, rng)).cumsum(axis=0)
    signs = rng.choice(list("0123456789" * 3 + "ACEHKMRSUX"), (count + 1, ticks.shape[1]))
    texts = ["".join(row) for row in np.take_along_axis(signs, ticks, axis=0)]
    corner, size = (int(place[0]) - 20, int(place[1])), log_uniform(0.25, 0.7, rng)
    return lambda canvas, t: cv2.putText(canvas, texts[t], corner, 0, size, (255,), 1, cv2.LINE_AA)


def _wire(place: Pixels, count: int, rng: np.random.Generator) -> _Draw:
    reach = rng.normal(0, log_uniform(5, 40, rng), 2) * [rng.random() < 0.7, 1]
    path = np.outer(np.arange(count) - count / 2, rng.normal(0, log_uniform(0.3, 4, rng), 2))
    ends = ((place + path[:, None] + [reach, -reach]) * 2**_BITS).astype(int).tolist()
    kind = int(rng.choice([cv2.LINE_8, cv2.LINE_AA]))
    return lambda canvas, t: cv2.line(canvas, ends[t][0], ends[t][1], (255,), 1, kind, _BITS)


def _lamp(place: Pixels, count: int, rng: np.random.Generator) -> _Draw:
    lit = (rng.random(count) < log_uniform(0.15, 0.6, rng)).cumsum() % 2 == rng.integers(2)
    (x, y), side = place.astype(int), rng.integers(1, 6)
    return lambda canvas, t: canvas[y : y + side, x : x + side].fill(255 * lit[t])
