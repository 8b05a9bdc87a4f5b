"""Fusing a frame with a stream's average, and denoising what noise is left."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Pixels
from ...denoisers.fusion import Average, blend, next_weights, per_pixel
from ...denoisers.lights import keep_lights
from ...denoisers.motion import CELL, find_motion, measure_cells
from ...methods import variation
from ...methods.task import Outcome, Task
from ...methods.tiles import Tile, each_tile
from ...pipeline import run_method
from ...quality.context import Context
from ...search.trace import Choice
from ..alignment import find_movement, follow
from ..memory import Memory

# Tiles whose noise is below this share of a frame's take only so many iterations.
_FAINT, _FAINT_ITERATIONS = 0.6, 6


@dataclass
class Averaged:
    """The running average with a new frame in it."""

    watched: Task
    average: Average
    continues: bool

    def solve(self, task: Task, chosen: Outcome, memory: Memory) -> tuple[Outcome, Memory]:
        if memory.age < 6 or memory.age % 4 == 0:
            memory = memory.with_frozen(_frozen_share(self.watched, self.average))
        if chosen.image is None:
            image = _solve(task, chosen.trace.best, self.average, memory.frozen)
        else:
            image = _mix(task, chosen.image, self.average)
        frames = round(1 / float(np.median(self.average.variance[::4, ::4])), 1)
        quality = task.quality_of(image, _patches(task, self.average) if task.windows else None)
        return replace(chosen, image=image, quality=quality, fused_frames=frames), memory


def fuse(task: Task, past: Average | None) -> Averaged:
    """Blend the frame into the average, except where something has moved."""
    frame = task.frame
    planes = np.empty((frame.channels, frame.height, frame.width), np.float32)
    noise = task.context.noise_size()[0] if task.windows else 0
    alone = Average.of(planes, noise)
    cells = np.empty((frame.channels + 2, *alone.variance.shape), np.float32)

    def read(tile: Tile) -> None:
        planes[:, *tile.own] = frame.planes(tile.own)

    each_tile(task, 0, read)
    if past is None:
        return Averaged(task, alone, continues=False)
    past = _aligned(past, planes, task.threads)

    def compare(tile: Tile) -> None:
        rows, columns = (slice(s.start // CELL, -(-s.stop // CELL)) for s in tile.own)
        cells[:, rows, columns] = measure_cells(planes, past.planes, tile.own)

    each_tile(task, 0, compare)
    motion = find_motion(cells, past.variance, noise)
    if motion.everywhere:
        return Averaged(task, alone, continues=False)
    weight, variance = next_weights(past.variance, motion)
    each_tile(task, 0, lambda tile: blend(planes, past.planes, weight, motion, tile.own))
    return Averaged(task, Average(planes, variance, noise), continues=True)


def _aligned(past: Average, planes: Floats, threads: int) -> Average:
    """The average as the camera now sees it."""
    if (movement := find_movement(planes[0], past.planes[0])) is None:
        return past
    aligned, variance = follow(movement, list(planes), list(past.planes), past.variance, threads)
    return replace(past, planes=np.stack(aligned), variance=variance)


def _patches(task: Task, average: Average) -> Floats:
    return np.stack([average.planes[:, *window] for window in task.windows])


def _frozen_share(task: Task, average: Average) -> float | None:
    """How much of the noise averaging failed to remove, if the still probes can tell."""
    expected = np.array([per_pixel(average.variance, window).mean() for window in task.windows])
    if not (still := expected < 0.6).any():
        return None
    fused = Context(_patches(task, average))
    left = np.square(fused.noise_by_patch() / (task.context.noise_by_patch() + 1e-3))
    return float(np.clip(np.median((left - expected)[still] / (1 - expected[still])), 0, 1))


def _solve(task: Task, choice: Choice, average: Average, frozen: float) -> Pixels:
    """Total variation on the average: the full λ where things move, and less where they do not."""
    factors = np.sqrt(frozen + (1 - frozen) * average.variance)
    image, shading, threshold = task.frame.copy(), task.shading, task.light_threshold

    def work(tile: Tile) -> None:
        planes = np.ascontiguousarray(average.planes[:, *tile.outer])
        weights, shade = per_pixel(factors, tile.outer)[None], shading.weights(planes[None])
        # The solver converges fastest where the weights are near 1, and sooner on faint noise.
        typical = float(np.percentile(weights[0, ::8, ::8], 98))
        quick = typical < _FAINT and task.options.method == "rof" and not task.options.iterations
        steps = min(choice.iteration, _FAINT_ITERATIONS) if quick else choice.iteration
        local = Choice(lam=(choice.lam or 0) * typical, iteration=steps)
        weights *= 1 / typical if shade is None else shade / typical
        solved = variation.solve_tile(task.options.method, local, planes, weights)
        if threshold:
            solved = keep_lights(planes, solved, threshold)
        task.frame.write(image, tile.own, solved[:, *tile.inner])

    each_tile(task, variation.halo(choice), work)
    return image


def _mix(task: Task, single: Pixels, average: Average) -> Pixels:
    """For methods without a λ: the denoised average where it is settled, elsewhere ``single``."""
    frame, fused = task.frame, task.frame.copy()
    each_tile(task, 0, lambda tile: frame.write(fused, tile.own, average.planes[:, *tile.own]))
    cleaned = run_method(replace(task, frame=frame.like(fused))).image
    still, moving = frame.like(fused if cleaned is None else cleaned), frame.like(single)
    # The method has fitted itself to the typical cell's noise, and will leave that of noisier ones.
    settled = float(np.clip(1.1 * np.median(average.variance), 0.2, 0.6))
    share, image = ((average.variance - settled) / 0.35).clip(0, 1), single.copy()

    def work(tile: Tile) -> None:
        base: Floats = still.planes(tile.own)
        frame.write(
            image, tile.own, base + per_pixel(share, tile.own) * (moving.planes(tile.own) - base)
        )

    each_tile(task, 0, work)
    return image
