"""Each method, blind, and how near the automatic choice comes to the best of them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import quietframe
from quietframe.metrics.error import psnr
from quietframe.options import Method

from .datasets import NAMES, photos, real, synthetic
from .report import table

_METHODS: tuple[Method, ...] = ("median", "rof", "cnn", "auto")


def run(data: Path) -> Iterator[str]:
    sets = {f"{NAMES[name]}, σ = 25": synthetic(data, name, 25) for name in ("set12", "cbsd68")}
    sets |= {NAMES[name]: real(data, name) for name in ("cc15", "polyu-5d2")}
    sets["Set12, impulses of RMS 25"] = synthetic(data, "set12", 25, "impulse")
    rows = []
    for name, pairs in sets.items():
        means, chosen = [], Counter[str]()
        for method in _METHODS:
            results = [quietframe.denoise(noisy, method=method) for noisy, _ in pairs]
            means.append(
                np.mean([psnr(p[1], r.image) for p, r in zip(pairs, results, strict=True)])
            )
        chosen.update(result.method for result in results)
        rows.append([name, *means, ", ".join(f"{n} {method}" for method, n in chosen.items())])
    yield table(["Set", *(f"`{method}`" for method in _METHODS), "`auto` chose"], rows)
    clean = [*photos(data, "set12"), *photos(data, "cbsd68")[::2]]
    rows = []
    for method in _METHODS[2:]:
        kept = np.array([psnr(p, quietframe.denoise(p, method=method).image) for p in clean])
        rows.append(
            [f"`{method}`", f"{np.isinf(kept).sum()} of {len(kept)}", np.median(kept), kept.min()]
        )
    yield table(["Clean Set12 and half of CBSD68", "Untouched", "Median PSNR", "Lowest"], rows)
