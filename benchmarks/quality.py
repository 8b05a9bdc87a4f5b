"""How close the default search comes to the oracle λ on synthetic noise."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import quietframe
from quietframe.metrics.error import psnr
from quietframe.simulation.codecs import through_jpeg

from .datasets import NAMES, Pair, photos, synthetic
from .oracle import beside_oracle
from .report import table

HEAD = ["Noisy", "Quietframe", "Oracle", "Mean gap", "Worst gap", "Least gain"]


def against_oracle(pairs: list[Pair]) -> list[float]:
    """The columns of ``HEAD``, in dB."""
    before, ours, ideal = np.array([beside_oracle(*pair) for pair in pairs]).T
    gap = ours - ideal
    return [before.mean(), ours.mean(), ideal.mean(), gap.mean(), gap.min(), min(ours - before)]


def run(data: Path) -> Iterator[str]:
    sets = ("set12", "bsd68", "cbsd68")
    yield table(
        ["Set", "σ", *HEAD],
        (
            [NAMES[name], sigma, *against_oracle(synthetic(data, name, sigma))]
            for name in sets
            for sigma in ((5, 10, 15, 25, 50) if name == "set12" else (5, 15, 25, 50))
        ),
    )
    rows = []
    for name in ("set12", "cbsd68"):
        for noise in ("multiplicative", "poisson"):
            rows.append([NAMES[name], noise, *against_oracle(synthetic(data, name, 15, noise))])
        saved = [(through_jpeg(noisy, 75), clean) for noisy, clean in synthetic(data, name, 15)]
        rows.append([NAMES[name], "Gaussian, then JPEG 75", *against_oracle(saved)])
    yield table(["Set", "Noise, σ = 15", *HEAD], rows)
    rows = []
    for name in sets:
        kept = np.array([psnr(p, quietframe.denoise(p).image) for p in photos(data, name)])
        rows.append(
            [NAMES[name], f"{np.isinf(kept).sum()} of {len(kept)}", np.median(kept), kept.min()]
        )
    yield table(["Clean photos", "Returned untouched", "Median PSNR", "Lowest PSNR"], rows)
