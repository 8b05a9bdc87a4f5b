"""The wavelet-based non-parametric similarity index (Silwal, Wang and Maldonado 2013).

The paper does not give its test's statistic: ``rejects`` is a reconstruction.
"""

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Pixels
from .bands import Pulse, at_least, bands, unwatched

_SIDE, _STRIDE = 11, 5
# For the approximation and the horizontal, vertical and diagonal details.
_EXPONENTS = np.array([0.95, 0.02, 0.02, 0.01])
_C = 0.001
# The 99th percentile of F(20, 100), for α = 0.01.
_CRITICAL = 2.0666
# A smaller coefficient is rounding error, which the ratio would blow up to ±1.
_ZERO = 1e-4


def wnpssim(
    reference: Pixels, test: Pixels, wavelet: str = "haar", pulse: Pulse = unwatched
) -> float:
    """From 0 to 1 for two H×W images on 0–255: high where they differ by random noise alone."""
    filters = pywt.Wavelet("bior4.4" if wavelet == "jpeg9.7" else wavelet)
    x, y = at_least(reference, 2 * _SIDE), at_least(test, 2 * _SIDE)
    count = (pywt.dwt_coeff_len(len(x), filters, "symmetric") - _SIDE) // _STRIDE + 1
    kept, tested = np.zeros(len(_EXPONENTS)), 0
    for rows in bands((count, 2 * _STRIDE * x.shape[1]), pulse):
        first, last = rows.start * _STRIDE, (rows.stop - 1) * _STRIDE + _SIDE
        subbands = (_subbands(image, first, last, filters) for image in (x, y))
        for index, (a, b) in enumerate(zip(*subbands, strict=True)):
            ratio = np.round((a - b) / np.maximum(np.abs(a) + np.abs(b), _ZERO), 6)
            windows = sliding_window_view(ratio, (_SIDE, _SIDE))[::_STRIDE, ::_STRIDE]
            verdicts = rejects(windows.reshape(-1, _SIDE, _SIDE))
            kept[index] += np.count_nonzero(~verdicts)
        tested += len(verdicts)
    return float(np.prod((kept / tested) ** _EXPONENTS) * _luminance(reference, test))


def rejects(windows: Pixels) -> Pixels:
    """Which of N×11×11 windows do not look independent and identically distributed.

    This is an analysis of variance of the ranks, with rows and columns as the factors: it rejects
    when they explain more of the ranks than chance would.
    """
    ranks = _centred_ranks(windows.reshape(len(windows), -1)).reshape(windows.shape)
    explained = sum(np.square(ranks.sum(axis=axis)).sum(axis=1) for axis in (1, 2)) / _SIDE
    residual = np.square(ranks).sum(axis=(1, 2)) - explained
    return np.asarray(explained / (2 * (_SIDE - 1)) > _CRITICAL * residual / (_SIDE - 1) ** 2)


def _centred_ranks(values: Pixels) -> Pixels:
    """Twice each row's ranks, about their mean. Ties share the mean of their ranks."""
    order = np.argsort(values, axis=1)
    rises = np.diff(np.take_along_axis(values, order, axis=1), axis=1) > 0
    places = np.arange(1, values.shape[1], dtype=np.int8)
    ordered, ranks = np.zeros(values.shape, np.int32), np.empty(values.shape, np.int32)
    # The count of smaller values, less the count of larger ones.
    ordered[:, 1:] += np.maximum.accumulate(rises * places, axis=1)
    ordered[:, :-1] -= np.maximum.accumulate(rises[:, ::-1] * places, axis=1)[:, ::-1]
    np.put_along_axis(ranks, order, ordered, axis=1)
    return ranks


def _subbands(image: Pixels, first: int, last: int, filters: pywt.Wavelet) -> list[Pixels]:
    """These rows of the four subbands, from only the rows of the image that reach them."""
    start = max(first - filters.dec_len // 2, 0)
    coarse, details = pywt.dwt2(image[2 * start : 2 * last].astype(np.float64), filters)
    wanted = [band[first - start : last - start] for band in (coarse, *details)]
    return [np.where(np.abs(band) < _ZERO, 0, band) for band in wanted]


def _luminance(reference: Pixels, test: Pixels) -> float:
    total = 0.0
    for rows in bands(reference.shape):
        x, y = reference[rows].astype(np.float64), test[rows].astype(np.float64)
        total += float(((2 * x * y + _C) / (x * x + y * y + _C)).sum())
    return min(max(total / reference.size, 0), 1)
