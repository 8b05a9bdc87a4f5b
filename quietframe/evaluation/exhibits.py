"""What the report shows beyond numbers: curves against λ, and crops with their SSIM maps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from ..arrays import Pixels
from ..imaging.pixels import Frame
from ..metrics.comparison import Measured, compare
from ..metrics.levels import align
from ..metrics.maps import as_png, map_pictures
from ..options import VARIATIONAL, Method
from ..pipeline import denoise
from .cases import REAL, Case
from .methods import Filtered
from .protocol import Trial

_SWEEP = (1, 2, 3.5, 6, 9, 13, 19, 28, 42, 64)
_CROP = 256
_REAL_PAIRS = 5


@dataclass(frozen=True)
class Curve:
    """PSNR and SSIM at fixed strengths. ``chosen`` is the trial in which the search chose."""

    chosen: Trial
    points: dict[float, Measured]


class Panel(NamedTuple):
    """Two PNG files."""

    label: str
    measured: Measured
    picture: bytes
    ssim_map: bytes | None


@dataclass
class Exhibits:
    """Kept for the first image, or the first few real pairs, so a large set costs no more."""

    pictured_level: float
    curves: list[Curve] = field(default_factory=list)
    galleries: list[tuple[Trial, list[Panel]]] = field(default_factory=list)
    _images: set[str] = field(default_factory=set)

    def offer(self, case: Case, outputs: Mapping[str, tuple[Trial, Filtered]]) -> None:
        """Take what the report needs from a case and the methods that succeeded on it."""
        if outputs and len(self._images) < (_REAL_PAIRS if case.noise == REAL else 1):
            self._images.add(case.image)
        if not outputs or case.image not in self._images:
            return
        if method := next((name for name in VARIATIONAL if name in outputs), None):
            self.curves.append(_sweep(case, *outputs[method]))
        if case.level in (None, self.pictured_level):
            first = next(iter(outputs.values()))[0]
            shown = [("Clean", Measured(), case.clean), ("Noisy", first.before, case.noisy)]
            shown += [(name, trial.after, out.image) for name, (trial, out) in outputs.items()]
            self.galleries.append((first, [_panel(case, *item) for item in shown]))


def _sweep(case: Case, chosen: Trial, filtered: Filtered) -> Curve:
    shading = filtered.result.shading if filtered.result else 0
    method, points = cast(Method, chosen.method), {0.0: chosen.before}
    for lam in _SWEEP:
        image = denoise(case.noisy, method=method, lam=lam, shading=shading).image
        points[lam] = compare(case.clean, image, measures="psnr,ssim", data_range=case.data_range)
    return Curve(chosen, points)


def _panel(case: Case, label: str, measured: Measured, image: Pixels) -> Panel:
    top, left = (max(side - _CROP, 0) // 2 for side in image.shape[:2])
    centre = slice(top, top + _CROP), slice(left, left + _CROP)
    origin = Frame(case.clean).scale.origin
    levels = (image[centre].astype(np.float64) - origin) * (255 / case.data_range)
    picture = as_png(np.rint(levels).clip(0, 255).astype(np.uint8))
    if not measured:
        return Panel(label, measured, picture, None)
    pair, _ = align({"truth": case.clean[centre], "image": image[centre]}, case.data_range)
    return Panel(label, measured, picture, as_png(dict(map_pictures(*pair))["ssim"]))
