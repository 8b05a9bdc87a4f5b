"""The peak signal-to-blur ratio (Russo): the part of the PSNR that is lost detail."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Pixels
from ..errors import QuietframeError
from .bands import Pulse, bands, unwatched
from .error import decibels, difference
from .levels import Levels


def blur(reference: Levels, test: Levels, filtered: Levels, pulse: Pulse = unwatched) -> float:
    """B of equations 5 and 6, on the 0–255 scale. ``filtered`` is the filtered reference."""
    total = 0.0
    for rows in bands(reference.values.shape, pulse):
        x = reference.rows(rows)
        error, clean_error = difference(test.rows(rows), x), difference(filtered.rows(rows), x)
        # Where the two errors agree in sign, the smaller is blur.
        total += float(np.square(error.clip(clean_error.clip(max=0), clean_error.clip(0))).sum())
    return total / reference.values.size


def true_psbr_fir(
    reference: Pixels, noisy: Pixels, kernel: Pixels, peak: float = 255
) -> float | None:
    """The exact PSBR of a convolution with an odd, square kernel (equations 7–12)."""
    kernel = np.asarray(kernel, np.float64)
    if kernel.ndim != 2 or kernel.shape[0] != kernel.shape[1]:
        raise QuietframeError("invalid_option", f"The kernel is square, not {kernel.shape}.")
    clean, seen = _windows(reference, noisy, len(kernel))
    detail, whole = (np.einsum("...ij,ij", w, kernel[::-1, ::-1]) for w in (clean, seen))
    return decibels(peak**2, _true_blur(detail - reference, whole - detail) / reference.size)


def true_psbr_median(
    reference: Pixels, noisy: Pixels, side: int, peak: float = 255
) -> float | None:
    """The exact PSBR of a median filter of an odd side (equations 13–15).

    Among equal values, the one nearest the window's centre is the one that the filter took.
    """
    clean, seen = _windows(reference, noisy, side)
    nearest = np.argsort(np.hypot(*(np.indices((side, side)) - side // 2)).ravel(), kind="stable")
    total = 0.0
    for rows in bands((len(reference), reference.shape[1] * side**2)):
        truths, values = (w[rows].reshape(-1, side**2)[:, nearest] for w in (clean, seen))
        median = np.median(values, axis=1)
        truth = truths[np.arange(len(values)), (values == median[:, None]).argmax(axis=1)]
        total += _true_blur(truth - reference[rows].ravel(), median - truth)
    return decibels(peak**2, total / reference.size)


def _true_blur(detail: Pixels, noise: Pixels) -> float:
    """Noise of the opposite sign hides blur, up to all of it."""
    hidden = np.where(np.abs(detail) >= np.abs(noise), detail + noise, 0)
    return float(np.square(np.where(detail * noise >= 0, detail, hidden)).sum())


def _windows(reference: Pixels, noisy: Pixels, side: int) -> list[Pixels]:
    """Each value's neighbourhood in both images, with the borders mirrored."""
    if reference.shape != noisy.shape or reference.ndim not in (2, 3):
        raise QuietframeError(
            "size_mismatch",
            f"Two images of one shape are needed: {reference.shape}, {noisy.shape}.",
        )
    if side < 1 or side % 2 == 0:
        raise QuietframeError("invalid_option", f"A filter's side is odd, not {side}.")
    rim = [(side // 2,), (side // 2,), (0,)][: reference.ndim]
    padded = (np.pad(image.astype(np.float64), rim, "symmetric") for image in (reference, noisy))
    return [sliding_window_view(image, (side, side), axis=(0, 1)) for image in padded]
