"""What the recurrent denoiser costs on raw 1080p, and whether it holds over a long run."""

import re
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import onnx

from quietframe.arrays import Pixels
from quietframe.cameras.camera import Camera
from quietframe.denoisers.temporal.shrinkage import FEATURES
from quietframe.metrics.error import psnr
from quietframe.options import Options
from quietframe.runtime.models import Model, bundled
from quietframe.settings import Settings
from quietframe.simulation.filming import to_i420
from quietframe.simulation.noise import add_noise

from .datasets import large_frame
from .filming import cleaned, crossed
from .filters import filtered
from .report import seconds, table

_FRAMES, _SIGMA = 100, 10
_AN_HOUR = 36_000
"""At ten frames a second."""
_MULTIPLY_ADDS = 4_600
"""Of the U-Net, for each pixel."""
_PRODUCT = """<ir_version: 8, opset_import: ["" : 17]> peak (uint8[N,1024] x) => (int32[N,1024] y) {
    y = MatMulInteger(x, w)
}"""


def run(data: Path) -> Iterator[str]:
    scene = large_frame(data)[1]
    yield _rates(scene)
    yield _arithmetic()
    yield _stored(scene)
    yield _long_run(scene[:128, :160])


def _rates(scene: Pixels) -> str:
    def scrolled(t: int) -> Pixels:
        lanes = np.array_split(scene, 4)
        return np.vstack([np.roll(lane, 6 * t * (-1) ** n, 1) for n, lane in enumerate(lanes)])

    clips: dict[str, Callable[[], Iterable[Pixels]]] = {
        "A tenth moves": lambda: crossed(scene, [scene[::-1], scene[:, ::-1]], 6, _FRAMES),
        "Everything moves": lambda: map(scrolled, range(_FRAMES)),
    }
    rng, rows = np.random.default_rng(0), []
    for name, frames in clips.items():
        clip = np.stack([_noisy(to_i420(frame[None])[0], rng) for frame in frames()])
        list(cleaned(clip[:3]))
        began = time.perf_counter()
        ours = sum(1 for _ in cleaned(clip, threads=2)) / (time.perf_counter() - began)
        began = time.perf_counter()
        theirs = len(filtered(clip[:6], "nlmeans", threads=2)) / (time.perf_counter() - began)
        rows.append([name, ours, theirs, f"{ours / theirs:.0f}×"])
    return table(["1080p, frames a second", "`temporal`", "FFmpeg's `nlmeans`", "Ratio"], rows)


def _noisy(planes: Pixels, rng: np.random.Generator) -> Pixels:
    noisy = planes + _SIGMA * rng.standard_normal(planes.shape, np.float32)
    return np.asarray(noisy.round().clip(0, 255), np.uint8)


def _arithmetic() -> str:
    """The U-Net on one tile, beside a large int8 matrix product in the same runtime."""
    rng, graph = np.random.default_rng(0), onnx.parser.parse_model(_PRODUCT)
    weights = rng.integers(-63, 64, (1024, 1024), np.int8)
    graph.graph.initializer.append(onnx.numpy_helper.from_array(weights, "w"))
    product, rows = Model("peak", graph.SerializeToString()), np.ones((1024, 1024), np.uint8)
    cells = rng.integers(96, 160, (1, 80, 248, FEATURES), np.uint8)
    limit = 1024**3 / seconds(lambda: product.run({"x": rows}), 15)
    pixels = 16 * cells[..., 0].size
    ours = (
        _MULTIPLY_ADDS * pixels / seconds(lambda: bundled("temporal").run({"features": cells}), 15)
    )
    head = ["The U-Net, 10⁹ multiply-adds a second", "An int8 matrix product", "Share"]
    return table(head, [[round(ours / 1e9), round(limit / 1e9), f"{ours / limit:.0%}"]])


def _stored(scene: Pixels) -> str:
    rng, rows = np.random.default_rng(0), []
    for method in ("rof", "temporal"):
        camera, options = Camera(), Options.parse({"method": method, "fuse": True})
        for _ in range(4):
            camera.denoise(add_noise(scene, "gaussian", 15, rng), options, Settings())
        rows.append([f"`{method}`", len(camera.stored_average() or b"") / 1e6])
    return table(["A fused 1080p camera's state", "MB"], rows)


def _long_run(scene: Pixels) -> str:
    rng, truth, rows = np.random.default_rng(0), to_i420(scene[None])[0], []
    for count, frame in enumerate(cleaned(_noisy(truth, rng) for _ in range(_AN_HOUR)), 1):
        if count in (100, 1_000, 10_000, _AN_HOUR):
            held_kb = re.findall(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[0]
            bias = float(np.mean(frame - truth))
            rows.append([count, psnr(truth, frame, 255), bias, int(held_kb) // 1024])
    return table(["Frame of a still scene", "PSNR", "Mean error", "Memory, MB"], rows)
