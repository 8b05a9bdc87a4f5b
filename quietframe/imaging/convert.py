"""Fit a picture to another format. Whatever is lost on the way gets a warning or an error."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Pixels
from ..errors import QuietframeError
from ..options import Format
from . import colour
from .formats import FORMATS, jpeg
from .picture import Page, Picture, first_body
from .sensor import telemetry_rows

_BAND_ROWS = 256
# Values that fill less of their type than this would come out black or flat, and are stretched.
_NARROW = 1 / 8


def check_fit(picture: Picture, target: Format) -> None:
    """Refuse, before any work is done, a format that would lose whole pages."""
    entry, count = FORMATS[target], len(picture.pages)
    if count > 1 and not entry.pages:
        problem = f"{entry.label} holds one page, and this file has {count}"
    elif target in ("png", "webp") and len({page.pixels.shape for page in picture.pages}) > 1:
        problem = f"the frames of a {entry.label} share one size and colour type, and these differ"
    elif any(max(page.pixels.shape[:2]) > entry.max_side for page in picture.pages):
        problem = f"{entry.label} holds at most {entry.max_side:,} pixels a side"
    else:
        return
    raise QuietframeError("invalid_option", f"format: {problem}. Use tiff.")


def fit(picture: Picture, target: Format) -> Picture:
    """The picture as ``target`` can hold it."""
    if target != picture.format:
        if picture.notes:
            source = FORMATS[picture.format].label
            message = f"Comments and other {source}-only metadata were left out."
            picture = picture.warn("metadata_dropped", message)
        if first_body(list(picture.rendering), b"cICP"):
            message = "The tag for HDR or wide-gamut colours (cICP) was left out. PNG keeps it."
            picture = picture.warn("metadata_dropped", message)
        if any(page.extras for page in picture.pages):
            message = "The extra channels of data were left out. TIFF keeps them."
            picture = picture.warn("channels_dropped", message)
        pages = tuple(page.without_data() for page in picture.pages)
        picture = replace(picture, pages=pages, notes=(), rendering=(), lossy=False)
    if target != "tiff":
        picture = replace(picture, pages=tuple(map(_straight_alpha, picture.pages)))
    for step in (_fit_depth, _fit_alpha, _fit_metadata):
        picture = step(picture, target)
    return picture


def _straight_alpha(page: Page) -> Page:
    if not page.premultiplied:
        return page
    pixels, full = page.pixels.copy(), _full_scale(page.pixels)
    shade = pixels[..., :-1] / np.maximum(pixels[..., -1:] / full, 1e-6)
    pixels[..., :-1] = shade if pixels.dtype.kind == "f" else np.rint(shade.clip(0, full))
    return replace(page, pixels=pixels, premultiplied=False)


def _fit_depth(picture: Picture, target: Format) -> Picture:
    entry, pages = FORMATS[target], picture.pages
    if target == "tiff":
        return picture
    kept = (np.uint8, np.uint16) if entry.bits == 16 else (np.uint8,)
    types = {page.pixels.dtype for page in pages}
    if types <= set(map(np.dtype, kept)) and (len(types) == 1 or target == "pnm"):
        if target == "png" and len({page.white for page in pages}) > 1:
            return replace(picture, pages=tuple(replace(page, white=None) for page in pages))
        return picture
    dtype: np.dtype[Any] = np.dtype(kept[-1])
    fitted = list(pages)
    # Pages of one type share one scale, so that a sequence does not flicker.
    for source in sorted(types - {dtype}, key=str):
        members = [index for index, page in enumerate(pages) if page.pixels.dtype == source]
        low, high = _span([pages[index] for index in members])
        for index in members:
            page = pages[index]
            pixels = rescaled(page, low, high, page.white or _full_scale(page.pixels), dtype)
            fitted[index] = replace(page, pixels=pixels, white=None)
        picture = picture.warn(
            "depth_reduced",
            f"{entry.label} output is {entry.bits}-bit: {source.name} values from {low:.7g} to "
            f"{high:.7g} were scaled to 0–{np.iinfo(dtype).max}. TIFF keeps them as they are.",
        )
    return replace(picture, pages=tuple(fitted))


def _full_scale(pixels: Pixels) -> float:
    return 1.0 if pixels.dtype.kind == "f" else float(np.iinfo(pixels.dtype).max)


def _span(pages: Sequence[Page]) -> tuple[float, float]:
    """The values to show as black and white."""
    if pages[0].pixels.dtype == np.uint8:
        return 0, 255
    full = pages[0].white or _full_scale(pages[0].pixels)
    low, high = np.inf, -np.inf
    for page in pages:
        values = page.pixels[..., :-1] if page.has_alpha else page.pixels
        if values.ndim == 2:  # Status words span the whole type, and would leave the scene flat.
            values = values[telemetry_rows(values) : len(values) - telemetry_rows(values[::-1])]
        if values.dtype.kind == "f":
            values = values[np.isfinite(values)]
        if values.size:
            low, high = min(low, float(values.min())), max(high, float(values.max()))
    # Noise takes floats a little past 0 and 1.
    margin = full / 4 if pages[0].pixels.dtype.kind == "f" else 0
    conventional = low >= -margin and high <= full + margin and high - low >= full * _NARROW
    return (0, full) if conventional or high <= low else (low, high)


def rescaled(page: Page, low: float, high: float, opaque: float, dtype: DTypeLike) -> Pixels:
    """The pixels with ``low`` to ``high``, and alpha up to ``opaque``, filling an integer type."""
    out = np.empty(page.pixels.shape, dtype)
    for top in range(0, len(out), _BAND_ROWS):
        band = page.pixels[top : top + _BAND_ROWS].astype(np.float64)
        with np.errstate(over="ignore", invalid="ignore"):
            unit = (band - low) / (high - low)
        if page.has_alpha:
            unit[..., -1] = band[..., -1] / opaque
        out[top : top + _BAND_ROWS] = np.rint(np.nan_to_num(unit).clip(0, 1) * _full_scale(out))
    return out


def _fit_alpha(picture: Picture, target: Format) -> Picture:
    entry = FORMATS[target]
    if entry.alpha:
        return picture
    pages = []
    for page in picture.pages:
        if page.has_alpha:
            if page.pixels[..., -1].min() < _full_scale(page.pixels):
                message = f"{entry.label} has no transparency: the alpha channel was left out."
                picture = picture.warn("alpha_dropped", message)
            colours = page.pixels[..., 0] if page.is_grey else page.pixels[..., :3]
            page = replace(page, pixels=colours)
        pages.append(page)
    return replace(picture, pages=tuple(pages))


def _fit_metadata(picture: Picture, target: Format) -> Picture:
    entry = FORMATS[target]
    pages, lost = [], set()
    for page in picture.pages:
        room = dict.fromkeys(("exif", "xmp", "icc"), 2**31 if entry.metadata else 0)
        if target == "jpeg":
            room = {"exif": jpeg.MAX_EXIF, "xmp": jpeg.MAX_XMP, "icc": jpeg.MAX_ICC}
        space = colour.profile_space(page.icc)
        # WebP stores grey as RGB, and a profile must match what is stored.
        if space != (b"GRAY" if page.is_grey and target != "webp" else b"RGB"):
            room["icc"] = room["icc"] if target == picture.format else 0
        elif not room["icc"] and space == b"RGB" and page.pixels.dtype == np.uint8:
            pixels = page.pixels.copy()
            pixels[..., :3] = colour.to_srgb(pixels[..., :3], page.icc)
            page = replace(page, pixels=pixels)
        for name, limit in room.items():
            if len(getattr(page, name)) > limit:
                lost.add(name.upper())
                page = replace(page, **{name: b""})  # type: ignore[arg-type]
        pages.append(page)
    if lost:
        message = f"{entry.label} cannot hold this file's {' or '.join(sorted(lost))} metadata."
        picture = picture.warn("metadata_dropped", message)
    return replace(picture, pages=tuple(pages))
