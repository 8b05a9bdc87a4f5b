"""The perceptual score: agreement with people, order under growing distortion, and speed."""

import csv
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from scipy.stats import pearsonr, spearmanr  # type: ignore[import-untyped]

from quietframe import Settings
from quietframe.arrays import Pixels
from quietframe.quality.perceptual import Score, score
from quietframe.simulation.codecs import through_jpeg
from quietframe.simulation.noise import add_noise

from .datasets import NAMES, large_frame, photos, read, real
from .peers import non_local_means
from .report import seconds, table

_KINDS = {"wn": "White noise", "gblur": "Gaussian blur", "jpeg": "JPEG"}


def run(data: Path) -> Iterator[str]:
    yield from _people(data / "eval" / "live-sample")
    yield order({NAMES[name]: photos(data, name) for name in ("cbsd68", "set12")})
    yield _cameras(data)
    yield _speed(data)


def _people(folder: Path) -> Iterator[str]:
    """LCC is of the raw score: no curve is fitted to the ratings."""
    with (folder / "index.csv").open(newline="") as file:
        index = list(csv.DictReader(file))
    images = [read(folder / row["file"]) for row in index]
    liking = -np.array([float(row["dmos"]) for row in index])
    kinds = np.array([row["distortion"] for row in index])

    def agreement(values: Sequence[float | None], kind: str | None = None) -> list[str]:
        chosen = kinds == (kind or kinds)
        pair = np.array(values, float)[chosen], liking[chosen]
        return [f"{measure(*pair).statistic:.3f}" for measure in (spearmanr, pearsonr)]

    scores = [score(image) for image in images]
    values = [result.value for result in scores]
    rows = [["All", len(index), *agreement(values)]]
    rows += [[name, (kinds == k).sum(), *agreement(values, k)] for k, name in _KINDS.items()]
    yield table(["LIVE sample", "Images", "SROCC", "LCC"], rows)

    strides = {
        s: [score(image, stride=s).value for image in images] for s in (16, 32, 64, 128, 256)
    }
    yield table(["Stride", "SROCC", "LCC"], ([s, *agreement(v)] for s, v in strides.items()))

    parts: dict[str, Sequence[float | None]] = {
        "The whole score": values,
        "Without hue": [score(_grey(image)).value for image in images],
        "Without saliency": [_pooled(s, s.weights / s.saliency) for s in scores],
        "Without evidence": [_pooled(s, s.saliency) for s in scores],
        "The plain mean of patches": [_pooled(s, np.ones_like(s.weights)) for s in scores],
    }
    yield table(["Variant", "SROCC", "LCC"], ([name, *agreement(v)] for name, v in parts.items()))


def _grey(image: Pixels) -> Pixels:
    return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)


def _pooled(result: Score, weights: Pixels) -> float:
    judged = result.weights > 0
    return float(np.average(result.patches[judged], weights=weights[judged]))


def _noisy(photo: Pixels, sigma: float) -> Pixels:
    return add_noise(photo, "gaussian", sigma, np.random.default_rng(0))


def _blurred(photo: Pixels, sigma: float) -> Pixels:
    return np.asarray(np.rint(cv2.GaussianBlur(photo.astype(np.float32), (0, 0), sigma)), np.uint8)


def _compressed(photo: Pixels, quality: float) -> Pixels:
    return through_jpeg(photo, int(quality))


_LADDERS: dict[str, tuple[Callable[[Pixels, float], Pixels], list[float]]] = {
    "Noise, σ 1–100": (_noisy, [1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100]),
    "Blur, σ 0.4–12": (_blurred, [0.4, 0.6, 0.8, 1, 1.5, 2, 3, 4, 6, 8, 12]),
    "JPEG, quality 95–2": (_compressed, [95, 90, 80, 70, 60, 50, 40, 30, 20, 10, 5, 2]),
}


def order(sets: dict[str, list[Pixels]]) -> str:
    """How often one more step of distortion, starting from the untouched photo, scores higher."""
    rows, judge = [], partial(score, settings=Settings())
    for name, clean in sets.items():
        untouched = [[judge(photo).value] for photo in clean]
        for kind, (spoil, levels) in _LADDERS.items():
            spoilt = [[judge(spoil(photo, level)).value for level in levels] for photo in clean]
            rises = np.diff(np.hstack([np.array(untouched, float), np.array(spoilt, float)]))
            counts = (rises > 0).sum(), (rises[:, 0] > 0).sum(), (rises > 0.01).sum()
            rows.append([name, kind, rises.size, *counts, f"{max(rises.max(), 0):.3f}"])
    head = ["Photos", "Distortion", "Steps", "Rises", "At the first step", "Over 0.01", "Largest"]
    return table(head, rows)


def _cameras(data: Path) -> str:
    rows = []
    for name in ("cc15", "polyu-5d2"):
        pairs = np.array([[score(image).value for image in pair] for pair in real(data, name)])
        lower = f"{(pairs[:, 0] < pairs[:, 1]).sum()} of {len(pairs)}"
        rows.append([NAMES[name], *map(float, pairs.mean(axis=0)), lower])
    return table(["Real noise", "One shot", "The mean of many", "The shot scores lower"], rows)


def _speed(data: Path) -> str:
    colour, rows = large_frame(data)[0], []
    for name, frame in (("Colour", colour), ("Grey", _grey(colour))):
        for threads in (1, 2):
            cv2.setNumThreads(threads)
            ours = seconds(partial(score, frame, threads=threads))
            theirs = seconds(partial(non_local_means, frame), 1)
            rows.append([name, threads, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.3f}"])
    return table(["1080p", "Threads", "Score, s", "Non-local means, s", "Share"], rows)
