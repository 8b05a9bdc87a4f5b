"""Invented texture: the structure that a denoiser leaves on scenes that have none."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import quietframe
from quietframe.arrays import Floats, Pixels
from quietframe.imaging.blur import blurred
from quietframe.options import Method
from quietframe.simulation.makes import HELD_OUT, MAKES, at_noise, long_exposure
from quietframe.simulation.noise import add_noise

from .oracle import oracle
from .report import table

_METHODS: tuple[Method, ...] = ("rof", "cnn", "auto")
_ADDED = ("gaussian", "poisson", "camera")
KINDS = (*_ADDED, *MAKES, *HELD_OUT)


def bare_shots(kind: str, sigma: float, side: int = 256) -> Iterator[tuple[Pixels, Floats]]:
    """A flat wall, then one under a lamp: each as 8 bits with this kind of noise, and its truth."""
    rng = np.random.default_rng(0)
    y, x = np.mgrid[:side, :side, :1][:2] / side
    lamp = 45 + 120 * np.exp(-((x - 0.6) ** 2 + (y - 0.3) ** 2) / 0.2)
    for light in (np.full_like(lamp, 85), lamp):
        scene = np.asarray(light * [1.05, 1, 0.85], np.float32)
        if kind in _ADDED:
            yield add_noise(scene, kind, sigma, rng), scene
            continue
        camera = at_noise(
            MAKES.get(kind) or replace(MAKES["street"], **HELD_OUT[kind]), scene, sigma
        )
        frame = camera.shoot(scene, rng)
        yield frame.astype(np.uint8), long_exposure(frame, camera.ideal(scene))


def structure(image: Pixels, truth: Floats) -> float:
    """The RMS, in grey levels, of the error's detail: all that is finer than about 20 pixels."""
    error = image - truth
    return float(np.std(error - blurred(error, 4)))


def run(data: Path) -> Iterator[str]:
    rows = []
    for kind in KINDS:
        left = []
        for noisy, truth in (shot for sigma in (10, 25) for shot in bare_shots(kind, sigma)):
            images = [quietframe.denoise(noisy, method=method).image for method in _METHODS]
            ideal = oracle(noisy, truth, 60)[1]
            left.append([structure(image, truth) for image in (noisy, ideal, *images)])
        rows.append([kind, *np.mean(left, axis=0)])
    yield table(["Noise", "Input", "Oracle", *(f"`{method}`" for method in _METHODS)], rows)
