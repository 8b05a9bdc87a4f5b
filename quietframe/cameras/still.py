"""One picture from several frames: align them, merge them, and denoise what noise is left."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Pixels, Window
from ..denoisers.colour import from_planes, to_planes
from ..errors import QuietframeError
from ..imaging.arrays import checked
from ..imaging.pixels import Frame
from ..options import MAX_LAMBDA, Options
from ..pipeline import denoise_array
from ..progress import Observer, Progress, unobserved
from ..results import FrameUse, Notice, Result, Still, Use
from ..settings import Settings
from .merging import Merged, advantage, merge
from .options import MAX_FRAMES, Region, StillOptions
from .tracking import Finder, find_thing, follow, region_finder, scene_finder

_WHOLE = slice(None), slice(None)
# Around a region, the pixels over which its own alignment gives way to the scene's.
_MARGIN = 6
# A pixel that holds under this share of the scene's frames shows something that moves.
_MOVING = 0.4
_LONGEST_SIDE = 32_000  # OpenCV resamples nothing larger.
_BLURRED = Notice(
    "blurred_reference",
    "The reference is more blurred than other frames, and so is the still. "
    "Choose another moment or reference.",
)


def still_of(
    frames: Sequence[Pixels],
    options: StillOptions,
    settings: Settings,
    observer: Observer = unobserved,
) -> Still:
    """The still of arrays that are in order of time, with its options already checked."""
    began = time.perf_counter()
    reference = check_frames(frames, options, settings)
    frame = Frame(frames[reference], options.data_range)
    merged, count, uses = _merge_frames(frames, frame, reference, options.region, observer)
    used = sum(use.weight > 0 for use in uses)
    if used == 1:
        result, changes = denoise_array(frames[reference], options, settings, observer), {}
        warnings = (_one_frame(uses), *result.warnings)
    else:
        result = _denoise(frame, merged, count, options, settings, observer)
        image = frame.copy()
        frame.write(image, _WHOLE, to_planes(result.image))
        changes = {"image": image, "changed": True, "data_range": frame.data_range}
        warnings = (*[_BLURRED] * merged.blurred, *result.warnings)
    values: dict[str, Any] = {field.name: getattr(result, field.name) for field in fields(Result)}
    values |= changes | {"fused_frames": round(count, 2), "warnings": warnings}
    values["seconds"] = time.perf_counter() - began
    return Still(**values, reference=reference, frames=uses)


def check_count(count: int, pixels: int, settings: Settings) -> None:
    """Refuse more frames, or pixels over all of them, than a still takes."""
    if count > MAX_FRAMES:
        raise QuietframeError("too_many_pages", f"A still takes at most {MAX_FRAMES} frames.")
    if pixels > settings.max_pixels:
        raise QuietframeError(
            "too_many_pixels",
            f"{count} frames have {pixels:,} pixels; the limit is {settings.max_pixels:,} "
            "(QUIETFRAME_MAX_PIXELS). Take fewer frames.",
        )


def check_frames(frames: Sequence[Pixels], options: StillOptions, settings: Settings) -> int:
    """Return the number of the reference, once the frames and the options fit each other."""
    if not frames:
        raise QuietframeError("invalid_input", "A still needs at least one frame.")
    kinds = [_describe(checked(each)) for each in frames]
    for number, kind in enumerate(kinds):
        if kind != kinds[0]:
            detail = f"The frames differ: frame 0 is {kinds[0]}, and frame {number} is {kind}."
            raise QuietframeError("size_mismatch", detail)
    height, width = frames[0].shape[:2]
    check_count(len(frames), len(frames) * height * width, settings)
    if max(height, width) > _LONGEST_SIDE:
        detail = f"A still has at most {_LONGEST_SIDE:,} pixels a side."
        raise QuietframeError("frame_too_large", detail)
    if options.region:
        left, top, across, down = options.region
        if min(left, top) < 0 or left + across > width or top + down > height:
            raise QuietframeError(
                "invalid_option",
                f"The region {left},{top},{across},{down} reaches outside the frame, which is "
                f"{width}×{height}.",
            )
    reference = len(frames) // 2 if options.reference is None else options.reference
    if reference >= len(frames):
        detail = f"reference is {reference}, and the frames are numbered 0 to {len(frames) - 1}."
        raise QuietframeError("invalid_option", detail)
    return reference


def _describe(pixels: Pixels) -> str:
    height, width, channels = pixels.shape
    colours = ("grey", "grey with alpha", "RGB", "RGBA")[channels - 1]
    return f"{width}×{height} {colours} in {pixels.dtype.name}"


def _merge_frames(
    frames: Sequence[Pixels],
    frame: Frame,
    reference: int,
    region: Region | None,
    observer: Observer,
) -> tuple[Merged, float, tuple[FrameUse, ...]]:
    """The whole frame's mean, how many frames a typical pixel of interest holds, and which."""

    def planes(number: int) -> Floats:
        observer(Progress("decode"))
        return frame.like(frames[number]).planes(_WHOLE)

    digests = [hashlib.sha256(np.ascontiguousarray(each).data).digest() for each in frames]
    distinct = [
        n for n, d in enumerate(digests) if digests.index(d) == n and d != digests[reference]
    ]
    luma = planes(reference)[0]

    def aligned(finder: Finder) -> dict[int, Pixels]:
        found = follow(finder, lambda number: planes(number)[0], distinct, reference)
        return {number: movement for number, movement in found if movement is not None}

    maps = scene = aligned(scene_finder(luma))
    merged = merge(planes, scene, reference, np.s_[0 : frame.height, 0 : frame.width])
    uses, counts = merged.uses, merged.count
    if region:
        window, share = _surroundings(region, luma.shape)
        boxed = share == 1
        maps, thing = find_thing(
            lambda part: aligned(region_finder(luma, region, part)),
            lambda own: advantage(planes, own, scene, reference, window),
            boxed,
            merged.count[window] < _MOVING * merged.count.max(),
        )
        own = merge(planes, maps, reference, window, thing)
        _lay_over(merged, own, window, share * thing)
        uses, counts = own.uses, own.count[boxed & thing]
        merged = replace(merged, blurred=own.blurred)

    def use_of(number: int) -> FrameUse:
        if number == reference:
            return FrameUse(number, "reference", 1.0, _rounded(np.eye(2, 3)))
        unseen: Use = "not_found" if number in distinct else "repeated"
        use, weight = uses.get(number, (unseen, 0.0))
        behind = region and merged.uses.get(number, (unseen, 0.0))[1]
        background = _rounded(scene[number]) if behind else None
        movement = _rounded(maps[number]) if number in maps else None
        return FrameUse(number, use, round(weight, 3), movement, background)

    return merged, float(np.median(counts)), tuple(map(use_of, range(len(frames))))


def _surroundings(region: Region, shape: tuple[int, ...]) -> tuple[Window, Floats]:
    """A region with its margin, and a share that falls from 1 over that margin."""
    left, top, width, height = region
    window, ramps = [], []
    for start, size, side in zip((top, left), (height, width), shape, strict=True):
        places = np.arange(max(start - _MARGIN, 0), min(start + size + _MARGIN, side))
        beyond = np.maximum(start - places, places - (start + size - 1)).clip(0)
        window.append(slice(int(places[0]), int(places[-1]) + 1))
        ramps.append(1 - beyond / (_MARGIN + 1))
    return (window[0], window[1]), np.outer(*ramps).astype(np.float32)


def _lay_over(scene: Merged, own: Merged, window: Window, share: Floats) -> None:
    for whole, part in ((scene.mean, own.mean), (scene.count, own.count)):
        whole[..., *window] += share * (part - whole[..., *window])


def _denoise(
    frame: Frame,
    merged: Merged,
    count: float,
    options: Options,
    settings: Settings,
    observer: Observer,
) -> Result:
    """Denoise the mean on the working scale, once its noise has been made even."""

    def clean(planes: Floats, **changes: float | None) -> Result:
        levels = from_planes(planes)
        if frame.values.dtype == np.uint8:
            levels.clip(0, 255 * 255 / frame.data_range, out=levels)
        chosen = options.model_copy(update={"data_range": 255.0} | changes)
        return denoise_array(levels, chosen, settings, observer)

    # Where fewer frames agree, more noise is left than one strength would suit. There the
    # reference, denoised alone, makes up the difference.
    share = np.sqrt((merged.count / count).clip(None, 1))
    if share.min() > 0.9:
        return clean(merged.mean)
    lam = options.lam and min(options.lam * count**0.5, MAX_LAMBDA)
    alone = to_planes(clean(frame.planes(_WHOLE), lam=lam).image)
    return clean(alone + share * (merged.mean - alone))


def _rounded(movement: Pixels) -> list[list[float]]:
    return [[round(float(value), 6) + 0.0 for value in row] for row in movement]


def _one_frame(uses: Sequence[FrameUse]) -> Notice:
    reasons = {
        "repeated": "repeat another",
        "not_found": "could not be aligned",
        "different": "show something else",
        "blurred": "are blurred",
    }
    counts = {words: sum(use.use == name for use in uses) for name, words in reasons.items()}
    why = ", ".join(f"{count} {words}" for words, count in counts.items() if count)
    others = f" Of the others, {why}." if why else ""
    return Notice("one_frame", f"Only one frame was used, and nothing gained by merging.{others}")
