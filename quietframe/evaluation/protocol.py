"""DenoiseLab's protocol (Lansel 2007): each method on each case, measured against the truth."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..errors import QuietframeError
from ..metrics.comparison import Measured, compare
from ..metrics.names import BLUR_MEASURES, SSIM_PARTS
from .cases import Case
from .methods import Denoiser, Filtered

LAB_MEASURES = ("mse", "psnr", *SSIM_PARTS, *BLUR_MEASURES)


@dataclass(frozen=True)
class Trial:
    """One method on one case: its measures, or why there are none."""

    image: str
    noise: str
    sigma: float
    level: float | None
    method: str
    before: Measured
    """The PSNR and SSIM of the noisy image."""
    after: Measured = field(default_factory=dict)
    lam: float | None = None
    iterations: int | None = None
    strength: float | None = None
    seconds: float | None = None
    error: QuietframeError | None = None


def run_case(
    case: Case, methods: Mapping[str, Denoiser], measures: Sequence[str] = LAB_MEASURES
) -> Iterator[tuple[Trial, Filtered | None]]:
    """Try each method. One that fails gives a trial with an error, and no images."""
    before = compare(case.clean, case.noisy, measures="psnr,ssim", data_range=case.data_range)
    for name, denoiser in methods.items():
        trial = Trial(case.image, case.noise, case.sigma, case.level, name, before)
        try:
            filtered = denoiser(case)
            after = compare(
                case.clean,
                filtered.image,
                measures=measures,
                filtered_reference=filtered.reference,
                data_range=case.data_range,
            )
        except QuietframeError as error:
            yield replace(trial, error=error), None
            continue
        if found := filtered.result:
            trial = replace(
                trial, lam=found.lam, iterations=found.iterations, strength=found.strength
            )
        yield replace(trial, after=after, seconds=filtered.seconds), filtered
