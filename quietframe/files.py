"""A file's bytes in, a cleaned file's bytes out."""

import time
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Unpack

from .arrays import Pixels
from .imaging.convert import check_fit
from .imaging.formats import FORMATS
from .imaging.layers import Layers, page_layers
from .imaging.mark import mark_text
from .imaging.read import file_bytes, read_picture
from .imaging.write import write_picture, write_untouched
from .options import Keywords, Options
from .pipeline import denoise_array
from .progress import Observer, Progress, unobserved
from .results import FileResult, Notice, Result
from .settings import Settings

Denoiser = Callable[[Pixels, Options, Settings, Observer], Result]

_NOT_FUSED = Notice(
    "not_fused", "A file of several pages or channels, or a mosaic, is not one frame of a camera."
)


def denoise_bytes(
    data: bytes | bytearray | memoryview,
    *,
    settings: Settings | None = None,
    threads: int | None = None,
    **options: Unpack[Keywords],
) -> FileResult:
    """Denoise a JPEG, PNG, TIFF, WebP, BMP, PGM/PPM, HEIC or AVIF file held in memory.

    The result's ``data`` has the input's format, depth and metadata unless ``format``,
    ``jpeg_quality`` or ``strip_metadata`` say otherwise. HEIC and AVIF become PNG. The other
    options are ``denoise``'s.
    """
    data = file_bytes(data, "denoise")
    return denoise_file(data, Options.parse(options), Settings.for_call(settings, threads))


def denoise_file(
    data: bytes,
    options: Options,
    settings: Settings,
    observer: Observer = unobserved,
    camera: Denoiser | None = None,
) -> FileResult:
    """Decode, denoise each page, and encode. A lone page goes to ``camera``, a Camera's denoise."""
    started = time.perf_counter()
    observer(Progress("decode"))
    picture = read_picture(data, settings)
    observer(Progress("decode"))
    target = options.format or picture.format
    check_fit(picture, target)

    layers = [page_layers(page) for page in picture.pages]
    unfused = []
    if camera and sum(len(split.parts) for split in layers) > 1:
        camera, unfused = None, [_NOT_FUSED] * options.fuse
        options = options.model_copy(update={"fuse": False})
    denoise = camera or denoise_array

    def clean(number: int, split: Layers) -> Result:
        watcher = _on_page(observer, number)
        pixels = picture.pages[number].pixels
        return split.denoise(pixels, lambda _, part: denoise(part, options, settings, watcher))

    results = tuple(clean(number, split) for number, split in enumerate(layers))
    pages = [replace(page, pixels=r.image) for page, r in zip(picture.pages, results, strict=True)]
    picture = replace(picture, pages=tuple(pages))

    observer(Progress("encode", page=len(pages) - 1))
    if methods := dict.fromkeys(result.method for result in results if result.changed):
        output, warnings = write_picture(picture, target, options, mark_text("+".join(methods)))
    else:
        output, warnings = write_untouched(data, picture, target, options)

    first = {field.name: getattr(results[0], field.name) for field in fields(Result)}
    first["seconds"] = time.perf_counter() - started
    # A warning about any page is a warning about the file.
    first["warnings"] = (
        *dict.fromkeys(w for r in results for w in r.warnings),
        *unfused,
        *warnings,
    )
    return FileResult(
        **first, data=output, format=target, media_type=FORMATS[target].media_type, pages=results
    )


def _on_page(observer: Observer, page: int) -> Observer:
    return lambda progress: observer(replace(progress, page=page))
