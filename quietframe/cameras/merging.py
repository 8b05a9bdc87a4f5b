"""A weighted mean of aligned frames, in which each counts only where it matches the reference."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Floats, Pixels, Window
from ..imaging.blur import blurred
from ..results import Use
from .agreement import Difference, Judge, calm_power, cells, contrast_of, difference
from .aliasing import Phases
from .scatter import Scatter
from .tracking import outwards

# A frame that agrees over less than this share of the picture is not of this picture.
_LEAST_SHARE = 0.3
# A frame that differs from the one before by less than this share of fresh noise repeats it.
_FRESH = 0.1
# Fine detail, as a share of what the sharper frames have: the weight rises between the two.
_BLURRED, _SHARP = 0.6, 0.85
# The reference is blurred if others share this many times the power of its fine detail.
_SHARPER = 1.4


@dataclass(frozen=True)
class Merged:
    mean: Floats
    """C×H×W planes."""
    count: Floats
    """For each pixel, how many frames' worth the mean holds."""
    uses: dict[int, tuple[Use, float]]
    """What became of each frame but the reference, and its mean weight."""
    blurred: bool = False
    """Most frames have clearly more detail than the reference."""


@dataclass(frozen=True)
class _Survey:
    difference: Difference
    light: tuple[float, float]
    detail: float
    novelty: float
    """The mean square of its difference from the frame before it."""


def merge(
    planes: Callable[[int], Floats],
    maps: Mapping[int, Pixels],
    reference: int,
    window: Window,
    wanted: Pixels | None = None,
) -> Merged:
    """Merge a window of the reference, or its ``wanted`` pixels.

    ``maps`` take the reference's pixels to each other frame's.
    """
    base = planes(reference)[:, *window]
    wanted = np.ones(base.shape[1:], bool) if wanted is None else wanted
    area = float(wanted.mean())
    surveys: dict[int, _Survey] = {}
    fine = _detail(base[0])
    # What two neighbours share is free of noise, so a noisier frame does not pass for a sharper.
    common: dict[int, float] = {}
    # Frames are resampled once to be judged and once to be added, so that one is held at a time.
    for side in outwards(sorted(maps), reference):
        before = base[0]
        last: Floats | None = None
        for number in side:
            view, inside = _seen(planes(number), maps[number], window, cv2.INTER_CUBIC)
            inside &= wanted
            light = _light(view[0], base[0], inside)
            view = _relit(view, light)
            theirs = _detail(view[0]) * inside
            power = float(np.vdot(fine * inside, fine)) + 1e-9
            detail = float(np.vdot(theirs, fine)) / power
            if last is not None:
                common[number] = float(np.vdot(theirs, last)) / power
            novelty = float(np.square(view[0] - before).sum(where=inside) / max(inside.sum(), 1))
            surveys[number] = _Survey(difference(view - base, inside), light, detail, novelty)
            before, last = view[0], theirs

    calm, contrast = calm_power(base), contrast_of(base)
    uses: dict[int, tuple[Use, float]] = {
        number: ("different", 0.0)
        for number, survey in surveys.items()
        if survey.difference.is_foreign(contrast)
    }
    alike = {number: survey for number, survey in surveys.items() if number not in uses}
    uses |= dict.fromkeys(_repeats(alike, reference, float(calm[0])), ("repeated", 0.0))
    fresh = {number: survey for number, survey in surveys.items() if number not in uses}
    total, weights, squares = base.copy(), np.ones_like(base[0]), np.ones_like(base[0])
    if not fresh:
        return Merged(total, weights, uses)
    judge = Judge(base, [survey.difference for survey in fresh.values()], calm)
    sharpness, phases, scatter = _sharpness(fresh), Phases(weights.shape), Scatter(weights.shape)
    for number, survey in fresh.items():
        agreement = judge.agreement(survey.difference)
        shared = (agreement * survey.difference.inside).mean() / area
        if not sharpness[number] or shared < _LEAST_SHARE:
            soft = not sharpness[number] and agreement.mean() > _LEAST_SHARE
            uses[number] = ("blurred" if soft else "different", 0.0)
            continue
        view, inside = _seen(planes(number), maps[number], window, cv2.INTER_LANCZOS4)
        weight = cv2.resize(agreement, inside.shape[::-1]) * (inside & wanted) * sharpness[number]
        view = _relit(view, survey.light)
        change = view[0] - base[0]
        phases.add(change, weight, _placed(maps[number], window))
        scatter.add(change, weight)
        total += weight * view
        weights += weight
        squares += np.square(weight)
        uses[number] = ("merged", float(weight.mean()) / area)
    total /= weights
    noise = np.asarray(cv2.resize(judge.noise, weights.shape[::-1]), np.float32)
    total[0] += phases.correction(total[0], base[0], weights, noise)
    trust = scatter.trust(total[0], weights, noise)
    total += (1 - trust) * (base - total)
    variance = 1 - np.square(trust) + np.square(trust) * squares / np.square(weights)
    sharper = [common[number] > _SHARPER for number in fresh if number in common]
    return Merged(total, 1 / variance, uses, 2 * sum(sharper) > len(sharper))


def advantage(
    planes: Callable[[int], Floats],
    own: Mapping[int, Pixels],
    scene: Mapping[int, Pixels],
    reference: int,
    window: Window,
) -> Floats:
    """How much better a thing's ``own`` maps fit each pixel than the scene's, as a log ratio."""
    base = planes(reference)[0, *window]

    def misfit(luma: Floats, movement: Pixels) -> Floats:
        change = _seen(luma, movement, window, cv2.INTER_CUBIC)[0][0] - base
        power = np.square(blurred(change, 0.8))
        return np.asarray(np.log(blurred(power, 2.5) + 0.1), np.float32)

    total = np.zeros_like(base)
    for number in sorted(own.keys() & scene.keys()):
        luma = planes(number)[:1]
        total += (misfit(luma, scene[number]) - misfit(luma, own[number])) / len(scene)
    return total


def _seen(planes: Floats, movement: Pixels, window: Window, method: int) -> tuple[Floats, Pixels]:
    """A frame as the reference's window sees it, and the pixels that it covers."""
    rows, columns = window
    size = columns.stop - columns.start, rows.stop - rows.start
    if np.array_equal(movement, np.eye(2, 3)):
        return planes[:, rows, columns], np.ones(size[::-1], bool)
    placed, flags = _placed(movement, window), method | cv2.WARP_INVERSE_MAP
    view = [cv2.warpAffine(p, placed, size, None, flags, cv2.BORDER_REFLECT) for p in planes]
    whole = np.ones(planes.shape[1:], np.uint8)
    inside = cv2.warpAffine(whole, placed, size, None, cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP)
    return np.array(view, np.float32), inside > 0


def _placed(movement: Pixels, window: Window) -> Pixels:
    """The map from a window's own pixels."""
    return np.asarray(np.c_[movement[:, :2], movement @ [window[1].start, window[0].start, 1]])


def _light(luma: Floats, reference: Floats, inside: Pixels) -> tuple[float, float]:
    """The gain and offset that undo a change of exposure, fitted to what the frames share."""
    covered = cells(cells(inside.astype(np.float32))) > 0.99
    if np.count_nonzero(covered) < 16:
        return 1.0, 0.0
    step = np.count_nonzero(covered) // 20_000 + 1
    theirs, ours = (cells(cells(plane))[covered][::step] for plane in (luma, reference))
    gain, offset = 1.0, float(np.median(ours - theirs))
    for _ in range(5):
        error = np.abs(gain * theirs + offset - ours)
        weight = 1 / np.square(1 + np.square(error / (6 * np.median(error) + 1e-3)))
        spreads = np.diag(np.cov([theirs, ours], aweights=weight, bias=True))
        # Where the scene is flat, there is no gain to be seen.
        spreads = spreads + 30 * np.median(error) ** 2 + 1e-3
        gain = float(np.sqrt(spreads[1] / spreads[0]).clip(0.5, 2))
        offset = float(np.average(ours - gain * theirs, weights=weight))
    change = np.std((gain - 1) * theirs) + abs(np.mean((gain - 1) * theirs + offset))
    by_chance = np.median(error) * max(0.1, 8 / np.sqrt(len(ours)))
    return (gain, offset) if change > by_chance else (1.0, 0.0)


def _relit(view: Floats, light: tuple[float, float]) -> Floats:
    relit = view * np.float32(light[0])
    relit[0] += light[1]
    return relit


def _detail(luma: Floats) -> Floats:
    return blurred(luma, 0.8) - blurred(luma, 1.6)


def _repeats(surveys: Mapping[int, _Survey], reference: int, calm: float) -> set[int]:
    """Frames that a recorder doubled, or a codec copied from the last, bring no fresh noise."""
    usual = [survey.difference.usual[0] for survey in surveys.values()] or [0]
    noise = min(float(np.quantile(usual, 0.75, method="higher")), 4 * calm)
    repeats = set()
    for side in outwards(sorted(surveys), reference):
        novelty = 0.0
        for number in side:
            novelty += surveys[number].novelty
            if novelty < _FRESH * max(noise, 0.2 * calm):
                repeats.add(number)
            else:
                novelty = 0
    return repeats


def _sharpness(surveys: Mapping[int, _Survey]) -> dict[int, float]:
    """A weight for each frame, by how much of the reference's fine detail it shares."""
    best = float(np.quantile([s.detail for s in surveys.values()], 0.75, method="higher"))
    if best < 0.2:  # What the reference has at this scale is nearly all noise.
        return dict.fromkeys(surveys, 1.0)
    return {
        number: float(np.interp(survey.detail / min(best, 1), [_BLURRED, _SHARP], [0, 1]))
        for number, survey in surveys.items()
    }
