"""Frames of heavy noise: from real cameras, and from simulated ones that training never saw."""

from dataclasses import dataclass, replace
from pathlib import Path
from types import EllipsisType

import numpy as np

from quietframe.arrays import Pixels
from quietframe.simulation.lighting import by_night
from quietframe.simulation.makes import HELD_OUT, at_noise, long_exposure, video_camera

from .datasets import read, real


@dataclass(frozen=True)
class Shot:
    """``spread`` is the variance that the truth still has, and ``where`` the pixels that count."""

    noisy: Pixels
    truth: Pixels
    where: Pixels | EllipsisType = ...
    spread: float = 0.0

    def psnr(self, image: Pixels) -> float:
        error = np.mean(np.square(image[self.where] - self.truth[self.where].astype(np.float64)))
        return float(10 * np.log10(255**2 / (error - self.spread)))


def real_nights(data: Path) -> dict[str, list[Shot]]:
    return {
        "SIDD": [Shot(*pair) for pair in real(data, "sidd")],
        "Night streets": [Shot(*pair) for pair in real(data, "night-streets")],
        "IP camera": ip_camera(data)[:1],
    }


def ip_camera(data: Path) -> list[Shot]:
    """Each frame against the mean of the other seven, outside the swinging card."""
    frames = np.stack([read(path) for path in sorted((data / "eval/ip-camera").iterdir())])
    still = np.ones(frames.shape[1:3], bool)
    still[170:540, 20:440] = False
    shots = []
    for index, frame in enumerate(frames):
        others = np.delete(frames, index, axis=0).astype(np.float32)
        spread = float(others.var(axis=0, ddof=1)[still].mean()) / len(others)
        shots.append(Shot(frame, others.mean(axis=0), still, spread))
    return shots


def unseen_nights(data: Path, count: int = 10) -> dict[str, list[Shot]]:
    """Held-out photos by night, at σ 6 to 30, through random cameras with held-out processing."""
    paths = iter(sorted((data / "train/cid22-validation").iterdir()))
    rng, sets = np.random.default_rng(0), {}
    for name, processing in HELD_OUT.items():
        shots = []
        for sigma in np.geomspace(6, 30, count):
            photo = np.atleast_3d(read(next(paths)))[64:448, 64:448, :3].astype(np.float32)
            scene = by_night(photo, rng)
            camera = at_noise(replace(video_camera(rng), **processing), scene, sigma)
            frame = camera.shoot(scene, rng)
            truth = long_exposure(frame, camera.ideal(scene))
            shots.append(Shot(frame.astype(np.uint8).squeeze(), truth.squeeze()))
        sets[f"Simulated: {name}"] = shots
    return sets
