"""A colour frame, search included, against the peers on the same threads."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Unpack

import cv2
import numpy as np
from matplotlib.figure import Figure

import quietframe
from quietframe.arrays import Pixels
from quietframe.metrics.error import psnr
from quietframe.options import Keywords
from quietframe.simulation.noise import add_noise

from .datasets import large_frame
from .peers import calibrated, non_local_means
from .report import RESULTS, seconds, table

_NLM, _CALIBRATED = "Non-local means", "calibrate_denoiser"


def run(data: Path) -> Iterator[str]:
    rows = []
    for height, width, threads in ((360, 640, 2), (1080, 1920, 1), (1080, 1920, 2)):
        noisy, clean = large_frame(data, height, width)
        cv2.setNumThreads(threads)
        measure = partial(_measure, noisy, clean)
        points = {
            "`rof`": measure(partial(_ours, threads=threads), 15),
            "`cnn`": measure(partial(_ours, threads=threads, method="cnn"), 3),
            "`temporal`": measure(partial(_ours, threads=threads, method="temporal"), 9),
            _NLM: measure(non_local_means, 3),
        }
        peer = points[_NLM][0]
        ratios = (
            f"{peer / took:.1f}× ({quality:.1f} dB)" for took, quality in list(points.values())[:-1]
        )
        rows.append([f"{width}×{height}", threads, peer, *ratios])
    yield table(["Frame", "Threads", f"{_NLM}, s", *list(points)[:-1]], rows)
    points["Stream"] = _steady_stream(clean, threads)
    points[_CALIBRATED] = measure(calibrated, 1)
    _plot(points, psnr(clean, noisy))


def _measure(
    noisy: Pixels, clean: Pixels, denoise: Callable[[Pixels], Pixels], repeats: int
) -> tuple[float, float]:
    outputs: list[Pixels] = []
    took = seconds(lambda: outputs.append(denoise(noisy)), repeats)
    return took, psnr(clean, outputs[0])


def _ours(noisy: Pixels, threads: int, **options: Unpack[Keywords]) -> Pixels:
    return quietframe.denoise(noisy, settings=None, threads=threads, **options).image


def _steady_stream(scene: Pixels, threads: int) -> tuple[float, float]:
    """The mean time and PSNR of a stream's 9th to 16th frames, as a figure crosses the scene."""
    stream, rng, measured = quietframe.Stream(threads=threads), np.random.default_rng(0), []
    for step in range(16):
        truth = scene.copy()
        truth[600:900, 40 * step : 40 * step + 120] = scene[:300, :120]
        result = stream.denoise(add_noise(truth, "gaussian", 15, rng))
        measured.append((result.seconds, psnr(truth, result.image)))
    took, quality = np.mean(measured[8:], axis=0)
    return took, quality


def _plot(points: dict[str, tuple[float, float]], untouched: float) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, point in points.items():
        axes.plot(*point, "o", color="grey" if name in (_NLM, _CALIBRATED) else "teal", ms=9)
        above = -17 if name == "`rof`" else 9
        axes.annotate(name.strip("`"), point, (0, above), textcoords="offset points", ha="center")
    axes.axhline(untouched, color="grey", linestyle=":", label="the noisy frame")
    axes.set(xscale="log", xlabel="Seconds, two threads", ylabel="PSNR, dB")
    axes.set_title("A 1080p colour frame, σ = 15")
    axes.margins(0.15)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower left")
    figure.savefig(RESULTS / "quality-against-time.png", dpi=110)
