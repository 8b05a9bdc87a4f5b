"""Heavy camera noise: each method, its claimed gain, peers tuned on the truth, and a stream."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import quietframe
from quietframe.options import Method

from .datasets import real
from .nights import Shot, ip_camera, real_nights, unseen_nights
from .oracle import oracle
from .peers import tuned_chambolle, tuned_non_local_means
from .report import table

_METHODS: tuple[Method, ...] = ("rof", "cnn", "auto")


def run(data: Path) -> Iterator[str]:
    nights = real_nights(data)
    days = {"CC15": "cc15", "PolyU": "polyu-5d2"}
    sets = nights | {name: [Shot(*p) for p in real(data, folder)] for name, folder in days.items()}
    rows, claims = [], []
    for name, shots in (sets | unseen_nights(data)).items():
        before = np.array([shot.psnr(shot.noisy) for shot in shots])
        results = [[quietframe.denoise(shot.noisy, method=m) for shot in shots] for m in _METHODS]
        after = np.array(
            [[s.psnr(r.image) for s, r in zip(shots, row, strict=True)] for row in results]
        )
        ideal = np.array([_oracle(s, r.lam) for s, r in zip(shots, results[0], strict=True)])
        chose_rof = sum(result.method == "rof" for result in results[-1])
        rows.append(
            [
                name,
                before.mean(),
                ideal.mean(),
                *after.mean(axis=1),
                min(after[0] - ideal),
                f"{chose_rof} of {len(shots)}",
            ]
        )
        claimed = [
            [60 * ((r.quality_after or 0) - (r.quality_before or 0)) for r in row]
            for row in results
        ]
        claims.append([name, *np.abs(claimed - (after - before)).mean(axis=1)])
    methods = [f"`{method}`" for method in _METHODS]
    yield table(["Set", "Input", "Oracle", *methods, "Worst gap of `rof`", "`auto` took ROF"], rows)
    yield table(["Error of the claimed gain", *methods], claims)
    peers = (tuned_non_local_means, tuned_chambolle)
    yield table(
        ["Tuned on each frame's truth", "Non-local means", "scikit-image's Chambolle"],
        (
            [name, *(np.mean([peer(s.noisy, s.psnr) for s in shots]) for peer in peers)]
            for name, shots in nights.items()
        ),
    )
    stream, rows = quietframe.Stream(fuse=False), []
    for number, shot in enumerate(ip_camera(data), 1):
        result = stream.denoise(shot.noisy)
        rows.append([number, f"{result.lam:g}", shot.psnr(result.image), _oracle(shot, result.lam)])
    yield table(["IP camera's frame", "λ", "Unfused stream", "Oracle"], rows)


def _oracle(shot: Shot, near: float | None) -> float:
    return shot.psnr(oracle(shot.noisy, shot.truth, near or 1, shot.where)[1])
