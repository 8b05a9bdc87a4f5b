"""The test sets, and frames made from them."""

from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import numpy as np

from quietframe import Settings
from quietframe.arrays import Pixels
from quietframe.evaluation.cases import synthetic_cases
from quietframe.evaluation.pairs import find_pairs
from quietframe.imaging.read import read_pixels
from quietframe.simulation.noise import add_noise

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
        (case.noisy, case.clean)
        for index, clean in enumerate(photos(data, name))
        for case in synthetic_cases(name, index, clean, [noise], [sigma])
    ]


def real(data: Path, name: str) -> list[Pair]:
    folder = data / "eval" / name
    pairs = find_pairs(path.name for path in folder.iterdir())
    return [(read(folder / noisy), read(folder / clean)) for noisy, clean in pairs]


def large_frame(data: Path, height: int = 1080, width: int = 1920) -> Pair:
    """CBSD68's landscape photos side by side, with Gaussian noise of σ = 15."""
    tiles: Iterator[Pixels] = cycle(p for p in photos(data, "cbsd68") if p.shape[0] == 321)
    rows = [[next(tiles) for _ in range(0, width, 481)] for _ in range(0, height, 321)]
    clean = np.vstack([np.hstack(row) for row in rows])[:height, :width].copy()
    return add_noise(clean, "gaussian", 15, np.random.default_rng(0)), clean
