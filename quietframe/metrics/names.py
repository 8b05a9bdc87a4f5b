"""The names of the measures and wavelets. Importing this loads no image library."""

from collections.abc import Iterable
from typing import Literal, get_args

from ..errors import QuietframeError

Wavelet = Literal["haar", "db4", "sym4", "jpeg9.7", "bior6.8"]
WAVELETS: tuple[Wavelet, ...] = get_args(Wavelet)

SSIM_PARTS = ("ssim", "ssim_luminance", "ssim_contrast", "ssim_structure")
MEASURES = (
    *("mse", "rmse", "psnr", "snr"),
    *SSIM_PARTS,
    *("ms_ssim", "iw_ssim", "cw_ssim", "vif", "wnpssim"),
)
BLUR_MEASURES = ("psbr", "d")
"""These need the reference put through the same filter as the test."""


def chosen_measures(measures: str | Iterable[str] | None, filtered: bool) -> tuple[str, ...]:
    """Check a choice, given as names or as text such as ``psnr,ssim``. ``None`` is all."""
    if measures is None:
        measures = MEASURES
    elif isinstance(measures, str) or not isinstance(measures, Iterable):
        measures = [str(measures)]
    parts = (part.strip() for name in measures for part in str(name).split(","))
    names = [part.lower().replace("-", "_") for part in parts if part]
    known = f"The measures are: {', '.join(MEASURES + BLUR_MEASURES)}."
    if not names:
        raise QuietframeError("invalid_option", f"No measure is named. {known}")
    for name in names:
        if name not in MEASURES + BLUR_MEASURES:
            raise QuietframeError("invalid_option", f"Unknown measure {name[:80]!r}. {known}")
        if name in BLUR_MEASURES and not filtered:
            raise QuietframeError(
                "invalid_option",
                f"{name} needs a filtered reference: the reference put through the same filter.",
            )
    return tuple(dict.fromkeys([*names, *(BLUR_MEASURES if filtered else ())]))


def check_settings(data_range: float | None, wavelet: str) -> None:
    if wavelet not in WAVELETS:
        raise QuietframeError(
            "invalid_option",
            f"Unknown wavelet {str(wavelet)[:80]!r}. The wavelets are: {', '.join(WAVELETS)}.",
        )
    try:
        valid = data_range is None or 1e-30 <= float(data_range) <= 1e30
    except (TypeError, ValueError, OverflowError):
        valid = False
    if not valid:
        raise QuietframeError("invalid_option", "data_range is a number from 1e-30 to 1e30.")
