"""The recurrent denoiser on compressed night clips, against FFmpeg tuned on each one's truth."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image

from quietframe.arrays import Pixels
from quietframe.live.feed import MOST_THRIFT
from quietframe.simulation.codecs import coded, packets

from .filming import cleaned, scenes, shot
from .filters import JUDGED, decibels, errors, tuned
from .report import RESULTS, table


def clips(data: Path) -> Iterator[tuple[str, int, int, Pixels, Pixels]]:
    """Scene, photons and CRF, with the clip and its truth. Two makes of camera take turns."""
    for ((name, scene), make), photons in product(
        zip(scenes(data).items(), ["phone", "street", "street", "phone"], strict=True), (60, 300)
    ):
        noisy, truth = shot(scene, photons, make)
        for crf in (18, 23, 26):
            yield name, photons, crf, np.stack(coded(list(noisy), "h264", {"crf": str(crf)})), truth


def run(data: Path) -> Iterator[str]:
    rows, leads, sizes = [], [], []
    for name, photons, crf, clip, truth in clips(data):
        ours, peers = np.stack(list(cleaned(clip))), tuned(clip, truth)
        before, after = (decibels(errors(frames[JUDGED], truth)) for frames in (clip, ours))
        leads.append(after - max(peers.values()))
        hurried = decibels(errors(np.stack(list(cleaned(clip, thrift=MOST_THRIFT)))[JUDGED], truth))
        rows.append(
            [name, photons, crf, before, *peers.values(), after, leads[-1], hurried - after]
        )
        if crf == 18:
            plain, clean = (sum(p.size for p in packets(list(x), "h264", {})) for x in (clip, ours))
            sizes.append([name, photons, plain // 1000, clean // 1000, f"{clean / plain:.0%}"])
            sheet = np.hstack([frames[-1, : clip.shape[1] * 2 // 3] for frames in (clip, ours)])
            Image.fromarray(sheet).save(
                RESULTS / f"temporal-{name.split()[0].lower()}-{photons}.png"
            )
    head = ["Scene", "Photons", "CRF", "Input", *peers, "`temporal`", "Lead", "Fully hurried"]
    yield table(head, rows)
    yield f"The lead is {np.mean(leads):.2f} dB on average, and {min(leads):.2f} dB at the least."
    head = ["Scene", "Photons", "Recorded at CRF 23, kB", "Cleaned first, kB", "Share"]
    yield table(head, sizes)
