"""The parts of an image that are pictures in their own right, and so are cleaned apart."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Pixels
from ..results import Notice, Result
from .picture import Page
from .sensor import mosaic_period, telemetry_rows

Layer = tuple[slice | int | Pixels, ...]
"""An index into the image."""

_ALL = slice(None)


@dataclass(frozen=True)
class Layers:
    """What lies in no layer is kept as it is."""

    parts: tuple[Layer, ...] = ((),)
    warnings: tuple[Notice, ...] = ()

    def denoise(self, pixels: Pixels, clean: Callable[[int, Pixels], Result]) -> Result:
        """One result for the whole image. ``clean`` gets each layer's number and pixels."""
        if self.parts == ((),):
            return clean(0, pixels)
        image, results = pixels.copy(), []
        for number, part in enumerate(self.parts):
            result = clean(number, pixels[part])
            image[part] = result.image
            results.append(replace(result, image=image))
        whole = joined(results)
        return replace(whole, warnings=(*self.warnings, *whole.warnings))


def joined(results: Sequence[Result]) -> Result:
    """The first part that was cleaned speaks for all, with their warnings and their work."""
    first = next((result for result in results if result.changed), results[0])
    warnings = {w.code: w for result in reversed(results) for w in result.warnings}
    if first.changed:  # One flat channel does not make a flat image.
        warnings.pop("nothing_to_judge", None)
    return replace(
        first,
        evaluations=sum(result.evaluations for result in results),
        seconds=sum(result.seconds for result in results),
        warnings=tuple(warnings.values()),
    )


def page_layers(page: Page) -> Layers:
    """A TIFF's channels of data one by one, or else what the pixels show."""
    if not page.extras:
        return find_layers(page.pixels)
    first = page.pixels.shape[2] - len(page.extras)
    data = [(_ALL, _ALL, first + n) for n, kind in enumerate(page.extras) if kind == 0]
    return Layers(((_ALL, _ALL, slice(first)), *data))


def find_layers(pixels: Pixels) -> Layers:
    """A grey frame less its telemetry rows, and split by colour if it is a mosaic."""
    grey = pixels if pixels.ndim == 2 else pixels[..., 0]
    if pixels.shape[2:] >= (3,) and (pixels[::7, ::7, :3] != grey[::7, ::7, None]).any():
        return Layers()
    height = len(grey)
    top, bottom = telemetry_rows(grey), height - telemetry_rows(grey[::-1])
    start = top + top % 2
    period = mosaic_period(grey[start:bottom])
    warnings = [
        Notice("telemetry_rows", f"{_rows(rows)} telemetry, not picture, and went uncleaned.")
        for rows in (range(top), range(bottom, height))
        if rows
    ]
    if period > 1:
        kind = "Bayer" if period == 2 else "quad Bayer"
        message = (
            f"The image is a {kind} mosaic. Its colours were cleaned apart, and stay a mosaic."
        )
        warnings.append(Notice("mosaic", message))
    if not warnings:
        return Layers()
    if period == 1:
        return Layers(((slice(top, bottom), _ALL),), tuple(warnings))
    # A quad's four pixels stay together. Every fourth pixel alone is aliased, and looks noisy.
    downs, acrosses = (
        [places[places % period // (period // 2) == half] for half in (0, 1)]
        for places in (np.arange(top, bottom) - start, np.arange(grey.shape[1]))
    )
    parts = [np.ix_(start + down, across) for down in downs for across in acrosses]
    return Layers(tuple(parts), tuple(warnings))


def _rows(rows: range) -> str:
    return f"Row {rows[0]} holds" if len(rows) == 1 else f"Rows {rows[0]} to {rows[-1]} hold"
