"""A fixed camera checks its own λ, with no model.

Where the scene is still and its noise is fresh, a result's squared distance from *another* frame
is its true error plus that frame's noise. So a few pixels of an earlier frame, the witness, are
enough to find the best λ.
"""

import base64
import math
from typing import Any

import numpy as np

from ..arrays import Floats, Pixels
from ..denoisers.colour import OPPONENT
from ..imaging.blur import blurred
from ..methods.task import Task
from ..methods.variation import SOLVERS
from ..quality.patches import PATCH, spaced
from ..search.grid import FAST_GRID, first_guess, walk
from .memory import Check, Memory

_PATCHES = 16
# A camera's own noise reduction carries noise into the next frame or two, so the witness must be
# older than that. It serves two checks, and a new one is taken now and then.
_CHECKED, _INTERVAL = (3, 6), 120
# Quality is flat near its peak, so a smaller ratio between two λ is not worth a visible step.
_WORTHWHILE = 1.25
# Water and leaves can pass for noise, so the check may move λ only this far from the search's.
_FARTHEST = 6
# In grey levels: a camera that was judged clean stays so under this much noise.
_FAINT = 2.5
# One pixel in each 4×4, at phases that do not fall in with a mosaic or a codec's blocks.
_Y, _X = np.mgrid[:16, :16]
_LATTICE = np.s_[..., 4 * _Y + _X % 4, 4 * _X + (_Y + _X // 4) % 4]


def begin_checks(task: Task, memory: Memory) -> Memory:
    """The memory of a search, with its frame as the first witness."""
    sample = task.sampled
    chosen = spaced(len(sample.windows), _PATCHES)
    if (
        task.options.lam is not None
        or len(chosen) < 4
        or sample.patches.shape[2:] != (PATCH, PATCH)
    ):
        return memory
    state = Check(
        corners=[(sample.windows[i][0].start, sample.windows[i][1].start) for i in chosen],
        witness=_pack(sample.patches[chosen]),
        searched=memory.lam,
        best=memory.lam,
    )
    return memory.model_copy(update={"check": state})


def check(task: Task, memory: Memory) -> tuple[Memory, dict[str, Any] | None]:
    """The memory with its λ corrected, and what was measured on this frame, if anything."""
    state, phase = memory.check, memory.age % _INTERVAL
    if not state or phase not in (0, *_CHECKED):
        return memory, None
    patches = np.stack([task.frame.planes(window) for window in state.windows])
    if phase == 0:
        state = state.model_copy(update={"witness": _pack(patches)})
        return memory.model_copy(update={"check": state}), None
    found = _measure(task, memory, patches, _unpack(state.witness, patches))
    if phase == _CHECKED[-1]:
        state = state.model_copy(update={"witness": ""})
    if found["best"] is not None:
        state = state.with_finding(found["best"])
    if state.best > _WORTHWHILE * memory.lam or state.best < memory.lam / _WORTHWHILE:
        lam = min(task.options.grid or FAST_GRID, key=lambda lam: abs(lam - state.best))
        memory = memory.model_copy(update={"lam": lam, "iterations": _steps(task, lam)})
    return memory.model_copy(update={"check": state}), found | {"searched": state.searched}


def _measure(task: Task, memory: Memory, patches: Floats, witness: Floats) -> dict[str, Any]:
    change = patches[_LATTICE] - witness
    # A change of exposure is no error.
    lift = change.mean(axis=(2, 3), keepdims=True)
    change, witness = change - lift, witness + lift
    smooth = np.stack([blurred(patch[0], 2) for patch in patches])
    still = _still(change, smooth) & _in_place(patches[:, 0], witness[:, 0], change)[:, None, None]
    found: dict[str, Any] = {"still": round(float(still.mean()), 2), "best": None}
    if still.mean() < 0.4:
        return found
    noise = float(np.square(change).mean(axis=1)[still].mean()) / 2
    found["fresh"] = fresh = _is_fresh(patches[_LATTICE][:, 0], witness[:, 0], smooth)
    if noise < (_FAINT**2 if memory.clean else 0.25):
        return found
    weights, errors = task.shading.weights(patches), {}

    def closeness(lam: float) -> float:
        solved = SOLVERS[task.options.method](patches, lam, weights).step(_steps(task, lam))
        distance = np.square(solved[_LATTICE] - witness).mean(axis=1)[still].mean()
        errors[lam] = float(distance) - noise
        return -errors[lam]

    assert memory.check is not None
    start = memory.check.searched or first_guess(noise**0.5, 1)
    grid = [
        lam for lam in task.options.grid or FAST_GRID if 1 / _FARTHEST <= lam / start <= _FARTHEST
    ]
    walk(grid or [start], memory.lam or start, closeness)
    best = min(errors, key=errors.__getitem__)
    # Noise that repeats passes for picture, so it can only make λ seem too large.
    if errors[best] < noise and (fresh or best >= memory.lam):
        found["best"] = best
    return found | {"lambda": list(errors), "error": [round(e, 3) for e in errors.values()]}


def _still(change: Floats, smooth: Floats) -> Pixels:
    """Which samples have changed as noise does: evenly, at random, and not along the edges."""
    count = len(change)
    cells = change[:, 0].reshape(count, 4, 4, 4, 4)
    within = cells.var(axis=(2, 4), ddof=1) + 0.1
    blotchy = 16 * np.square(cells.mean(axis=(2, 4))).mean(axis=(1, 2)) > 4.5 * within.mean((1, 2))
    shifted = np.zeros(count)
    for slope in (np.gradient(smooth, axis=1), np.gradient(smooth, axis=2)):
        shifted += _correlation(slope[_LATTICE], change[:, 0]) ** 2
    power = np.square(cells).mean(axis=(2, 4))
    even = power < 4 * np.median(power, axis=(1, 2), keepdims=True) + 1
    still = even & (~blotchy & (shifted < 0.04))[:, None, None]
    return np.asarray(still.repeat(4, axis=1).repeat(4, axis=2))


def _in_place(now: Floats, before: Floats, change: Floats) -> Pixels:
    """Which patches have not slid. Texture that has slid far changes just as fresh noise does.

    So the view must show that it stood still, by matching the witness better where it is than
    two pixels away, in every direction. A bare wall cannot, and is left to the search.
    """
    soft = np.pad([blurred(p, 1) for p in now], [(0, 0), (2, 2), (2, 2)], "edge")

    def miss(y: int, x: int) -> Floats:
        return np.asarray(np.square(soft[:, y : y + PATCH, x : x + PATCH][_LATTICE] - before))

    worse = np.stack([miss(y, x) for y in (0, 2, 4) for x in (0, 2, 4) if (y, x) != (2, 2)])
    worse -= miss(2, 2)
    # In standard errors. They are clipped so that a burnt-in clock cannot speak for the view.
    votes = worse.sum(axis=(2, 3)) / np.sqrt(np.square(worse).sum(axis=(2, 3)) + 1e-6)
    fixed = votes.mean(axis=0) > 2
    if not fixed.any() or votes.clip(-2.5, 2.5).sum(axis=1).min() < 1.5 * len(now) ** 0.5:
        return np.zeros(len(now), bool)
    # Those that did stand still show how much change noise can explain.
    power = np.square(change[:, 0]).mean(axis=(1, 2))
    return np.asarray(power < np.where(fixed, 2.5, 1.7) * np.percentile(power[fixed], 35))


def _is_fresh(now: Floats, before: Floats, smooth: Floats) -> bool:
    """Whether the plainest patches' fine detail, away from their edges, is new in each frame."""
    slope = np.hypot(*np.gradient(smooth, axis=(1, 2)))[_LATTICE]
    plain = slope <= np.median(slope, axis=(1, 2), keepdims=True)
    now, before = ((x - smooth[_LATTICE]) * plain for x in (now, before))
    return bool(np.percentile(_correlation(now, before), 20) < 0.25)


def _correlation(a: Floats, b: Floats) -> Floats:
    a, b = (x - x.mean(axis=(1, 2), keepdims=True) for x in (a, b))
    size = np.sqrt(np.square(a).sum(axis=(1, 2))) * np.sqrt(np.square(b).sum(axis=(1, 2)))
    return np.asarray(((a * b).sum(axis=(1, 2)) + 1e-3) / (size + 1e-3), np.float32)


def _steps(task: Task, lam: float) -> int:
    steps = math.ceil(7 + lam / 5) * (4 if task.options.method == "chambolle" else 1)
    return min(steps, task.options.max_iterations)


def _pack(patches: Floats) -> str:
    levels = np.moveaxis(patches[_LATTICE], 1, -1)
    levels = levels @ OPPONENT if patches.shape[1] == 3 else levels
    return base64.b64encode(np.rint(levels).clip(0, 255).astype(np.uint8).tobytes()).decode()


def _unpack(witness: str, patches: Floats) -> Floats:
    levels = np.frombuffer(base64.b64decode(witness), np.uint8).astype(np.float32)
    levels = levels.reshape(len(patches), *_Y.shape, patches.shape[1])
    return np.moveaxis(levels @ OPPONENT.T if patches.shape[1] == 3 else levels, -1, 1)
