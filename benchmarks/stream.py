"""Fusion on the two clips, with the moving pixels measured on their own."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

import quietframe
from quietframe.arrays import Pixels
from quietframe.metrics.error import psnr

from .footage import CLIPS, darkened, frames, through_h264, with_noise
from .report import RESULTS, table

_FRAMES = 120
# Every frame goes through the stream, and one in so many is measured.
_EVERY = 4


def moving(truth: Pixels) -> Pixels:
    """Pixels that changed by over 12 levels from one frame to the next, in the last three."""
    steps = np.abs(np.diff(truth.astype(np.int16), axis=0, prepend=truth[:1])).max(axis=3) > 12
    recent = np.stack([steps[max(0, t - 2) : t + 1].any(axis=0) for t in range(len(steps))])
    return np.stack([cv2.dilate(m.astype(np.uint8), np.ones((3, 3), np.uint8)) > 0 for m in recent])


def run(data: Path) -> Iterator[str]:
    rows = []
    for clip in CLIPS:
        day = frames(data, clip, 0, _FRAMES)
        night = darkened(day)
        cases = {
            "Gaussian, σ = 10": (day, with_noise(day, "gaussian", 10)),
            "Gaussian, σ = 25": (day, with_noise(day, "gaussian", 25)),
            "Dark, Poisson σ = 10, H.264": (
                night,
                through_h264(with_noise(night, "poisson", 10), 23),
            ),
        }
        for name, (clean, noisy) in cases.items():
            stream = quietframe.Stream()
            results = [stream.denoise(frame) for frame in noisy]
            truth, mask = np.stack(clean[::_EVERY]), moving(np.stack(clean))[::_EVERY]
            noisy = noisy[::_EVERY]
            fused = np.stack([result.image for result in results[::_EVERY]])
            single = np.stack([quietframe.denoise(frame).image for frame in noisy])
            alone, together = (np.mean([*map(psnr, truth, images)]) for images in (single, fused))
            in_motion = psnr(truth[mask], fused[mask]) - psnr(truth[mask], single[mask])
            searches = sum(result.evaluations > 0 for result in results)
            rows.append([clip, name, alone, together, together - alone, in_motion, searches])
            if name.endswith("25"):
                busiest = int(np.argmax(mask.sum(axis=(1, 2))))
                panels = [images[busiest] for images in (truth, noisy, single, fused)]
                sheet = np.vstack([np.hstack(panels[:2]), np.hstack(panels[2:])])
                Image.fromarray(sheet).save(RESULTS / f"fusion-{clip}.png")
    head = ["Clip", "Noise", "Single frames", "Stream", "Gain", "Gain on moving pixels"]
    yield table([*head, f"Searches in {_FRAMES} frames"], rows)
