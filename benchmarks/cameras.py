"""Real camera noise, beside the peers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from quietframe.metrics.error import psnr

from .datasets import NAMES, real, synthetic
from .peers import calibrated, non_local_means
from .quality import HEAD, against_oracle
from .report import table


def run(data: Path) -> Iterator[str]:
    sets = {NAMES[name]: real(data, name) for name in ("cc15", "polyu-5d2")}
    sets |= {f"Set12, σ = {sigma}": synthetic(data, "set12", sigma) for sigma in (10, 25)}
    rows = []
    for name, pairs in sets.items():
        peers = [
            np.mean([psnr(clean, peer(noisy)) for noisy, clean in pairs])
            for peer in (calibrated, non_local_means)
        ]
        rows.append([name, *against_oracle(pairs), *peers])
    yield table(["Set", *HEAD, "`calibrate_denoiser`", "Non-local means"], rows)
