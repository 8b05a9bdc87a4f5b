"""The best still of a clip, of image files or of arrays."""

import os
import re
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from .arrays import Pixels
from .cameras.options import DEFAULT_FRAMES, MAX_FRAMES, StillOptions
from .cameras.still import check_count, still_of
from .errors import QuietframeError
from .imaging.convert import check_fit
from .imaging.formats import FORMATS, exif
from .imaging.header import inspect
from .imaging.layers import page_layers
from .imaging.mark import mark_text
from .imaging.picture import Page, Picture
from .imaging.read import read_picture
from .imaging.write import write_picture
from .options import StreamKeywords
from .progress import Observer, Progress, unobserved
from .results import Still, StillFile
from .settings import Settings
from .video.kinds import is_video

Source = bytes | Path
"""An image file or a clip: its bytes, or where it is."""

_TIME_OR_PLACE = re.compile("creation|date|location", re.IGNORECASE)
_LONGEST_DESCRIPTION = 2000


def still(
    frames: Iterable[Pixels] | str | os.PathLike[str],
    *,
    reference: int | None = None,
    region: Sequence[int] | None = None,
    at: float | None = None,
    count: int | None = None,
    settings: Settings | None = None,
    threads: int | None = None,
    **options: Unpack[StreamKeywords],
) -> Still:
    """Align frames to one of them, merge them, and denoise the noise that is left.

    ``frames`` are arrays of one shape and type, in order of time. The result's image is like the
    ``reference``, by default the middle one. ``region`` is the (x, y, width, height) of a thing in
    it to follow. Or ``frames`` is the path of a clip, of which ``count`` frames around ``at``
    seconds are taken. The other options are ``denoise``'s, with ``method="auto"``.
    """
    given = {"reference": reference, "region": region, "at": at, "frames": count}
    chosen = StillOptions.parse({**options, **given})
    settings = Settings.for_call(settings, threads)
    if isinstance(frames, str | os.PathLike):
        return _still_of_files([Path(frames)], chosen, settings, unobserved, ())[0]
    one_image = isinstance(frames, np.ndarray) and frames.ndim < 4 and frames.shape[2:] <= (4,)
    if one_image or isinstance(frames, bytes) or not isinstance(frames, Iterable):
        detail = "still takes a list of arrays, one for each frame, or the path of a clip."
        raise QuietframeError("invalid_input", detail)
    _refuse_moment(chosen)
    # A capture loop may hand over one buffer again and again.
    held: Iterable[Any] = frames if isinstance(frames, Sequence | np.ndarray) else map(_own, frames)
    return still_of(list(islice(held, MAX_FRAMES + 1)), chosen, settings)


def still_file(
    sources: Sequence[Source],
    options: StillOptions,
    settings: Settings,
    observer: Observer = unobserved,
    names: Sequence[str] = (),
) -> StillFile:
    """The still of one clip or of images, as a file. ``names`` are for the errors.

    It has the reference image's format and metadata. A clip gives a PNG with its time and place.
    """
    began = time.perf_counter()
    result, picture = _still_of_files(sources, options, settings, observer, names)
    observer(Progress("encode"))
    target = options.format or picture.format
    picture = replace(picture, pages=(replace(picture.pages[0], pixels=result.image),))
    check_fit(picture, target)
    used = sum(use.weight > 0 for use in result.frames)
    data, warnings = write_picture(picture, target, options, mark_text(result.method, used))
    values: dict[str, Any] = {field.name: getattr(result, field.name) for field in fields(Still)}
    values |= {"warnings": (*result.warnings, *warnings), "seconds": time.perf_counter() - began}
    media_type = FORMATS[target].media_type
    return StillFile(**values, data=data, format=target, media_type=media_type, pages=(result,))


def _still_of_files(
    sources: Sequence[Source],
    options: StillOptions,
    settings: Settings,
    observer: Observer,
    names: Sequence[str],
) -> tuple[Still, Picture]:
    """The still, and the reference as a picture of one page."""
    check_count(len(sources), 0, settings)
    if len(sources) == 1:
        with tempfile.TemporaryDirectory(prefix="quietframe-") as folder:
            path = sources[0]
            if isinstance(path, bytes):
                path = Path(folder, "input")
                path.write_bytes(_contents(sources[0], settings))
            if is_video(path):
                return _of_clip(path, options, settings, observer)
    pictures = _read_images(sources, settings, observer, names)
    _refuse_moment(options)
    pages = [(picture, page) for picture in pictures for page in picture.pages]
    chosen = len(pages) // 2 if options.reference is None else options.reference
    picture, page = pages[min(chosen, len(pages) - 1)]
    layers = page_layers(page)
    if len(layers.parts) > 1:
        raise QuietframeError(
            "unsupported_format",
            "A sensor's mosaic, or channels of data, cannot be aligned as one picture. "
            "Convert the frames to grey or RGB first.",
        )
    result = still_of([page.pixels for _, page in pages], options, settings, observer)
    image = page.pixels.copy()
    image[layers.parts[0]] = result.image[layers.parts[0]]
    result = replace(result, image=image, warnings=(*layers.warnings, *result.warnings))
    return result, replace(picture, pages=(page,))


def _of_clip(
    path: Path, options: StillOptions, settings: Settings, observer: Observer
) -> tuple[Still, Picture]:
    if options.reference is not None:
        detail = "reference is for images. In a clip, at names the reference's moment."
        raise QuietframeError("invalid_option", detail)
    if not find_spec("av"):
        raise QuietframeError("missing_extra", "Video needs the video extra: pip install av.")
    from .video.metadata.carry import left_in_clip
    from .video.metadata.tags import source_tags
    from .video.reading import open_clip
    from .video.seeking import frame_size, read_moment

    size = max(frame_size(path, settings), 1)
    count = options.frames or min(DEFAULT_FRAMES, settings.max_pixels // size)
    check_count(count, count * size, settings)
    moment = read_moment(
        path,
        options.at,
        count,
        settings,
        fps=options.fps,
        one_field=options.region is not None,
        on_frame=lambda: observer(Progress("decode")),
    )
    options = options.model_copy(update={"reference": moment.reference})
    result = still_of(moment.frames, options, settings, observer)
    uses = tuple(replace(use, time=moment.times[use.index]) for use in result.frames)
    with open_clip(path, settings) as clip:
        origin = _time_and_place(source_tags(clip), moment.times[moment.reference])
        lost = [] if options.strip_metadata else left_in_clip(clip)
    result = replace(result, frames=uses, warnings=(*moment.warnings, *result.warnings, *lost))
    return result, Picture("png", (Page(result.image, exif=origin),))


def _time_and_place(tags: dict[str, str], seconds: float) -> bytes:
    """EXIF that quotes a clip's tags. No time is derived, since some cameras date a clip's end."""
    told = "; ".join(f"{name}={tags[name]}" for name in sorted(tags) if _TIME_OR_PLACE.search(name))
    text = f"At {seconds:.3f} s of a clip with {told}"
    return exif.describing(text[:_LONGEST_DESCRIPTION]) if told else b""


def _read_images(
    sources: Sequence[Source], settings: Settings, observer: Observer, names: Sequence[str]
) -> list[Picture]:
    if not sources:
        raise QuietframeError("invalid_input", "A still needs a clip, or at least one image.")
    pictures, count, pixels, first = [], 0, 0, ("", "")
    for number, source in enumerate(sources):
        observer(Progress("decode"))
        name = names[number] if names else source if isinstance(source, Path) else f"Image {number}"
        try:
            if isinstance(source, Path) and is_video(source):
                detail = "It is a video. A still is made from one clip alone, or from images."
                raise QuietframeError("invalid_input", detail)
            data = _contents(source, settings)
            header = inspect(data, settings)
            size = f"{header.width}×{header.height}"
            first = first if number else (str(name), size)
            if size != first[1]:
                detail = f"The images differ in size: it is {size}, and {first[0]} is {first[1]}."
                raise QuietframeError("size_mismatch", detail)
            count += header.pages
            pixels += header.pages * header.width * header.height
            check_count(count, pixels, settings)
            pictures.append(read_picture(data, settings))
        except QuietframeError as error:
            raise QuietframeError(error.code, f"{name}: {error.detail}") from None
    return pictures


def _contents(source: Source, settings: Settings) -> bytes:
    """Enough of a file to decode it, or to see that it is past the limit."""
    if isinstance(source, bytes):
        return source
    try:
        with source.open("rb") as file:
            return file.read(settings.max_bytes + 1)
    except OSError as error:
        raise QuietframeError("cannot_read", f"It cannot be read: {error.strerror}.") from None


def _refuse_moment(options: StillOptions) -> None:
    if options.at is not None or options.frames is not None:
        detail = "A moment and a number of frames are for a clip. Of images, all are taken."
        raise QuietframeError("invalid_option", detail)


def _own(frame: Pixels) -> Pixels:
    return frame.copy() if isinstance(frame, np.ndarray) else frame
