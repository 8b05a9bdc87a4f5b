"""Single frames of dark, noisy, compressed video: never worse, and a steady λ?"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import quietframe
from quietframe.metrics.error import psnr

from .footage import CLIPS, darkened, frames, through_h264, with_noise
from .report import table


def run(data: Path) -> Iterator[str]:
    rows = []
    for clip in CLIPS:
        truth = darkened(frames(data, clip, 50, 90))
        for sigma, crf in ((5, 23), (10, 23), (10, 30)):
            sent = through_h264(with_noise(truth, "poisson", sigma), crf)
            results = [quietframe.denoise(frame) for frame in sent]
            before = np.array([psnr(*pair) for pair in zip(truth, sent, strict=True)])
            gains = [psnr(t, r.image) for t, r in zip(truth, results, strict=True)] - before
            lams = np.array([result.lam or 0 for result in results])
            spread = "{:g} ({:g}–{:g})".format(*np.percentile(lams, [50, 10, 90], method="nearest"))
            step = np.median(np.abs(np.diff(lams)))
            rows.append([clip, sigma, crf, before.mean(), gains.mean(), gains.min(), spread, step])
    head = ["Clip", "σ", "CRF", "Input", "Mean gain", "Least gain", "λ (10–90%)", "Median λ step"]
    yield table(head, rows)
