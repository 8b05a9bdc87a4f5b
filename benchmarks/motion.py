"""What fusion does to cameras that move and to things that pass, against single frames."""

from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

import quietframe
from quietframe.arrays import Pixels
from quietframe.metrics.error import psnr
from quietframe.options import Method

from .datasets import read
from .nights import ip_camera
from .report import table

_METHODS: tuple[Method, ...] = ("rof", "temporal")
_SIGMA, _FRAMES, _SIDE = 20, 20, 256
_CARD = np.s_[170:540, 20:440]


def run(data: Path) -> Iterator[str]:
    photos = [read(path) for path in sorted((data / "eval/cbsd68").iterdir())[1:12:4]]
    rng = np.random.default_rng(0)
    paths: dict[str, Pixels] = {
        f"Pan of {s}": np.outer(np.arange(_FRAMES) - 10, [s, s / 3]) for s in (0, 0.3, 1, 2)
    }
    paths["Shake of 2"] = rng.uniform(-2, 2, (_FRAMES, 2))
    rows = []
    for name, path in paths.items():
        clips = [np.stack([_seen(photo, shift) for shift in path]) for photo in photos]
        gains = [np.mean([_gain(clip, method, ...) for clip in clips]) for method in _METHODS]
        rows.append([f"{name} pixels a frame", *gains])
    cases: dict[str, Callable[[int], tuple[slice, slice] | None]] = {
        "A figure with a contrast of σ": lambda t: np.s_[90:150, 20 + 5 * t : 44 + 5 * t],
        "A light in every fourth frame": lambda t: np.s_[99:104, 99:104] if t % 4 == 3 else None,
    }
    for (name, place), lift in zip(cases.items(), (_SIGMA, 5 * _SIGMA), strict=True):
        clips = [np.stack([0.6 * _seen(photo, np.zeros(2)) + 30] * _FRAMES) for photo in photos]
        marks = np.zeros(clips[0].shape[:3], bool)
        for t, mark in enumerate(marks):
            mark[place(t) or np.s_[:0]] = True
        clips = [(clip + lift * marks[..., None]).clip(0, 255) for clip in clips]
        where = marks | np.roll(marks, 1, 0) | np.roll(marks, 2, 0)
        gains = [np.mean([_gain(clip, method, where) for clip in clips]) for method in _METHODS]
        rows.append([f"{name}, and its trail", *gains])
    yield table(["Gain over single frames, σ = 20", *(f"`{method}`" for method in _METHODS)], rows)
    yield _real_camera(data)


def _seen(photo: Pixels, shift: Pixels) -> Pixels:
    matrix = np.c_[np.eye(2), -32 - shift]
    moved = cv2.warpAffine(
        photo.astype(np.float32), matrix, (_SIDE, _SIDE), flags=cv2.INTER_LANCZOS4
    )
    return moved.clip(0, 255)


def _gain(truth: Pixels, method: Method, where: object) -> float:
    """Over the last eight frames."""
    noise = np.random.default_rng(1).normal(0, _SIGMA, truth.shape)
    noisy, stream = (
        (truth + noise).round().clip(0, 255).astype(np.uint8),
        quietframe.Stream(method=method),
    )
    fused = np.stack([stream.denoise(frame).image for frame in noisy])[-8:]
    single = np.stack([quietframe.denoise(frame, method=method).image for frame in noisy[-8:]])
    judged = where[-8:] if isinstance(where, np.ndarray) else np.s_[:]
    return psnr(truth[-8:][judged], fused[judged], 255) - psnr(
        truth[-8:][judged], single[judged], 255
    )


def _real_camera(data: Path) -> str:
    """The fourth frame, against the mean of the four that follow it."""
    shots = ip_camera(data)
    later = np.stack([shot.noisy for shot in shots[4:]]).astype(np.float32)
    still = shots[0].where
    spread = float(later.var(axis=0, ddof=1)[still].mean()) / len(later)

    def score(image: Pixels) -> float:
        error = np.mean(np.square(image[still] - later.mean(axis=0)[still]))
        return float(10 * np.log10(255**2 / (error - spread)))

    rows = []
    for method in (*_METHODS, "auto"):
        stream = quietframe.Stream(method=method)
        fused = [stream.denoise(shot.noisy).image for shot in shots[:4]][-1]
        single = quietframe.denoise(shots[3].noisy, method=method).image
        rows.append([f"`{method}`", score(single), score(fused)])
    return table(["IP camera, where still", "Alone", "As the fourth frame"], rows)
