"""FFmpeg's denoisers, and each at its best on a clip's own truth."""

import subprocess
from collections.abc import Callable
from functools import cache

import numpy as np

from quietframe.arrays import Pixels

JUDGED = slice(5, None, 5)
"""The frames that are measured."""


def _hqdn3d(space: float, time: float) -> str:
    return f"hqdn3d={8 * space}:{8 * space}:{16 * time}:{16 * time}"


def _atadenoise(step: float, total: float, size: float) -> str:
    """A window of 71 spans a clip of 36 frames. With a longer one FFmpeg never ends."""
    limits = (f"{p}a={min(0.1 * step, 0.3)}:{p}b={min(0.4 * total, 5)}:" for p in range(3))
    return f"atadenoise={''.join(limits)}s={min(max(round(8 * size) * 2 + 1, 5), 71)}"


def _nlmeans(strength: float) -> str:
    return f"nlmeans=s={min(max(8 * strength, 1), 30)}"


# Each filter, from factors on its settings, and how many it has.
_FILTERS: dict[str, tuple[Callable[..., str], int]] = {
    "hqdn3d": (_hqdn3d, 2),
    "atadenoise": (_atadenoise, 3),
    "nlmeans": (_nlmeans, 1),
}


def filtered(clip: Pixels, graph: str, threads: int = 1) -> Pixels:
    """T×1.5H×W frames through a filter."""
    size = f"{clip.shape[2]}x{clip.shape[1] * 2 // 3}"
    command = f"ffmpeg -v error -filter_threads {threads} -f rawvideo -pix_fmt yuv420p -s {size}"
    command += f" -i - -vf {graph} -f rawvideo -"
    done = subprocess.run(command.split(), input=clip.tobytes(), capture_output=True, check=True)
    return np.frombuffer(done.stdout, np.uint8).reshape(clip.shape)


def errors(judged: Pixels, truth: Pixels) -> Pixels:
    """The parts of the mean squared error that lie in luma and in chroma."""
    squares = np.square(judged - truth[JUDGED])
    luma = squares[:, : truth.shape[1] * 2 // 3].sum()
    return np.asarray(np.array([luma, squares.sum() - luma]) / squares.size)


def decibels(parts: Pixels) -> float:
    return float(10 * np.log10(255**2 / parts.sum()))


def tuned(clip: Pixels, truth: Pixels) -> dict[str, float]:
    """Each filter's PSNR, with the best setting for luma and the best for chroma."""

    @cache
    def run(graph: str) -> Pixels:
        if graph.startswith("nlmeans"):  # It has no memory, and is slow.
            return errors(filtered(clip[JUDGED], graph), truth)
        return errors(filtered(clip, graph)[JUDGED], truth)

    def least(graph: Callable[..., str], count: int, part: int) -> float:
        """Descend, to within a factor of √2 in each setting."""
        place = np.zeros(count)
        for stride in (1, 0.5):
            steps = stride * np.r_[np.zeros((1, count)), np.eye(count), -np.eye(count)]
            while best := np.argmin([run(graph(*2 ** (place + s)))[part].round(2) for s in steps]):
                place += steps[best]
        return float(run(graph(*2**place))[part])

    return {
        name: decibels(np.array([least(*setup, part) for part in range(2)]))
        for name, setup in _FILTERS.items()
    }
