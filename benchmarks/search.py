"""What pruning and sampling save against the exhaustive search, and what they cost."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import quietframe
from quietframe.arrays import Pixels
from quietframe.metrics.error import psnr
from quietframe.options import Search

from .datasets import real, synthetic
from .report import table

_SEARCHES: tuple[Search, ...] = ("exhaustive", "paper", "fast")


def run(data: Path) -> Iterator[str]:
    sets = {f"Set12, σ = {sigma}": synthetic(data, "set12", sigma) for sigma in (10, 25)}
    sets |= {"CBSD68 (every fourth), σ = 15": synthetic(data, "cbsd68", 15)[::4]}
    sets |= {"CC15": real(data, "cc15")}
    outcomes: dict[str, dict[str, Pixels]] = {}
    for name, pairs in sets.items():
        measured = outcomes[name] = {}
        for search in _SEARCHES:
            results = [(quietframe.denoise(noisy, search=search), clean) for noisy, clean in pairs]
            measured[search] = np.array(
                [[r.evaluations, psnr(c, r.image), r.lam] for r, c in results]
            )
    outcomes["All"] = {s: np.vstack([each[s] for each in outcomes.values()]) for s in _SEARCHES}
    rows = []
    for name, measured in outcomes.items():
        baseline = measured["exhaustive"]
        for search in _SEARCHES:
            ours = measured[search]
            evaluations, quality, _ = ours.mean(axis=0)
            saved = f"{1 - evaluations / baseline[:, 0].mean():.0%}"
            same = f"{(ours[:, 2] == baseline[:, 2]).sum()} of {len(ours)}"
            gap = quality - baseline[:, 1].mean()
            rows.append([name, f"`{search}`", round(evaluations), saved, quality, gap, same])
    yield table(["Set", "Search", "Evaluations", "Fewer", "PSNR", "Gap", "Same λ"], rows)
