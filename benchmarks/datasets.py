"""The test sets, and frames made from them."""

from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import numpy as np

from quietframe import Settings
from quietframe.arrays import Pixels
from quietframe.evaluation.noise import add_noise
from quietframe.imaging.read import read_pixels

Pair = tuple[Pixels, Pixels]
"""A noisy image and its truth."""

NAMES = {
    "set12": "Set12",
    "bsd68": "BSD68",
    "cbsd68": "CBSD68",
    "cc15": "CC15",
    "polyu-5d2": "PolyU",
}


def read(path: Path) -> Pixels:
    return read_pixels(path.read_bytes(), Settings())


def photos(data: Path, name: str) -> list[Pixels]:
    return [read(path) for path in sorted((data / "eval" / name).iterdir())]


def synthetic(data: Path, name: str, sigma: float, noise: str = "gaussian") -> list[Pair]:
    return [
        (add_noise(clean, noise, sigma, np.random.default_rng([index, int(sigma)])), clean)
        for index, clean in enumerate(photos(data, name))
    ]


def real(data: Path, name: str) -> list[Pair]:
    return [
        (read(path), read(path.with_name(path.name.replace("_real", "_mean"))))
        for path in sorted((data / "eval" / name).glob("*_real.*"))
    ]


def large_frame(data: Path, height: int = 1080, width: int = 1920) -> Pair:
    """CBSD68's landscape photos side by side, with Gaussian noise of σ = 15."""
    tiles: Iterator[Pixels] = cycle(p for p in photos(data, "cbsd68") if p.shape[0] == 321)
    rows = [[next(tiles) for _ in range(0, width, 481)] for _ in range(0, height, 321)]
    clean = np.vstack([np.hstack(row) for row in rows])[:height, :width].copy()
    return add_noise(clean, "gaussian", 15, np.random.default_rng(0)), clean
