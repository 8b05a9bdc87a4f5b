"""Twenty megapixels against two: time, and the peak memory of a fresh process."""

import multiprocessing
import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import quietframe
from quietframe.arrays import Pixels

from .datasets import large_frame
from .report import seconds, table


def _measure(tile: Pixels, repeats: tuple[int, int]) -> tuple[float, float, float]:
    frame = np.tile(tile, (*repeats, 1))
    took = seconds(lambda: quietframe.denoise(frame))
    # getrusage would include the parent's peak, which a new process inherits.
    peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return frame.size / 3e6, took, int(peak_kb) / 1024


def run(data: Path) -> Iterator[str]:
    tile, rows = large_frame(data)[0], []
    for repeats in ((1, 1), (5, 2)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            rows.append(fresh.submit(_measure, tile, repeats).result())
    yield table(
        ["Megapixels", "Seconds", "Time ratio", "Peak memory, MB"],
        ([f"{size:.1f}", took, took / rows[0][1], round(peak)] for size, took, peak in rows),
    )
