"""Comparing an image with its reference, as arrays or as files."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ..arrays import Pixels
from ..errors import QuietframeError
from ..imaging.picture import Page
from ..imaging.read import read_picture
from ..progress import Observer, Progress, unobserved
from ..settings import Settings
from .bands import Pulse, unwatched
from .cw_ssim import cw_ssim
from .error import decibels, energies
from .iw_ssim import iw_ssim
from .levels import Levels, align
from .ms_ssim import ms_ssim
from .names import SSIM_PARTS, check_settings, chosen_measures
from .psbr import blur
from .ssim import ssim
from .vif import vif
from .wnpssim import wnpssim

Measured = dict[str, float | None]


def compare(
    reference: Pixels,
    test: Pixels,
    *,
    measures: str | Iterable[str] | None = None,
    filtered_reference: Pixels | None = None,
    data_range: float | None = None,
    wavelet: str = "haar",
) -> Measured:
    """Measure how close ``test`` is to ``reference``: ``{"psnr": …, "ssim": …, …}``.

    ``measures`` picks some of the keys. ``filtered_reference``, the reference put through the
    filter that made ``test``, adds ``psbr`` and ``d``. ``data_range`` is the peak in the
    reference's units, and ``wavelet`` is WNPSSIM's. A ratio in dB that has no finite value, such
    as the PSNR of identical images, is ``None``; every other value is a finite float.
    """
    names = chosen_measures(measures, filtered_reference is not None)
    check_settings(data_range, wavelet)
    images = {"reference": reference, "test image": test}
    if filtered_reference is not None:
        images["filtered reference"] = filtered_reference
    return _measure(*align(images, data_range), names, wavelet, unwatched)


def compare_files(
    reference: bytes,
    test: bytes,
    settings: Settings,
    observer: Observer = unobserved,
    *,
    measures: str | Iterable[str] | None = None,
    filtered_reference: bytes | None = None,
    data_range: float | None = None,
    wavelet: str = "haar",
) -> dict[str, Any]:
    """``compare`` for files' bytes: the first page's values, and ``pages`` if there are more."""
    names = chosen_measures(measures, filtered_reference is not None)
    check_settings(data_range, wavelet)
    files = {"reference": reference, "test image": test}
    if filtered_reference is not None:
        files["filtered reference"] = filtered_reference

    def measure_page(number: int, pages: Mapping[str, Page]) -> Measured:
        step = Progress("solve", page=number)
        return _measure(*align_pages(pages, data_range), names, wavelet, lambda: observer(step))

    results = [measure_page(*page) for page in enumerate(read_together(files, settings, observer))]
    return {**results[0], "pages": results} if len(results) > 1 else results[0]


def read_together(
    files: Mapping[str, bytes], settings: Settings, observer: Observer = unobserved
) -> list[dict[str, Page]]:
    """For each page number, every file's page. An error says which file is at fault."""
    read = {}
    for name, data in files.items():
        observer(Progress("decode"))
        try:
            read[name] = read_picture(data, settings).pages
        except QuietframeError as error:
            raise QuietframeError(error.code, f"The {name}: {error.detail}") from None
    if len({len(pages) for pages in read.values()}) > 1:
        counts = ", ".join(f"the {name} has {len(pages)}" for name, pages in read.items())
        raise QuietframeError("size_mismatch", f"The numbers of pages differ: {counts}.")
    return [dict(zip(read, pages, strict=True)) for pages in zip(*read.values(), strict=True)]


def align_pages(pages: Mapping[str, Page], data_range: float | None) -> tuple[list[Levels], float]:
    """As ``align``, with the depth that each file declares."""
    whites = {name: page.white for name, page in pages.items() if page.white and page.white > 255}
    return align({name: page.pixels for name, page in pages.items()}, data_range, whites)


def _measure(
    images: Sequence[Levels], known: float, names: Sequence[str], wavelet: str, pulse: Pulse
) -> Measured:
    reference, test, *filtered = images
    signal, error = energies(reference, test, pulse)
    error /= known
    mse = error * (reference.span / 255) ** 2
    values: Measured = {"mse": mse, "rmse": math.sqrt(mse)}
    values |= {"psnr": decibels(255**2, error), "snr": decibels(signal, error)}
    if filtered:
        lost = blur(reference, test, filtered[0], pulse) / known
        values |= {"psbr": decibels(255**2, lost), "d": decibels(error, lost)}
    if any(name in SSIM_PARTS for name in names):
        values |= ssim(reference, test, pulse)
    on_luma: dict[str, Callable[[Pixels, Pixels, Pulse], float]] = {
        "ms_ssim": ms_ssim,
        "iw_ssim": iw_ssim,
        "cw_ssim": cw_ssim,
        "vif": lambda x, y, _: vif(x, y),
        "wnpssim": lambda x, y, pulse: wnpssim(x, y, wavelet, pulse),
    }
    if wanted := [name for name in names if name in on_luma]:
        x, y = reference.luma(), test.luma()
        values |= {name: on_luma[name](x, y, pulse) for name in wanted}
    return {name: values[name] for name in names}
