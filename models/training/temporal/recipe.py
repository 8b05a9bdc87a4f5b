"""Training the gate and the U-Net together, through the running average."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from quietframe.arrays import Floats
from quietframe.denoisers.temporal import gate, shrinkage
from quietframe.denoisers.temporal.planes import Yuv
from quietframe.runtime.models import Model
from quietframe.simulation.filming import split_i420

from ..export import publish
from ..fitting import fit
from ..run import Run
from ..scenes import Scenes
from .clips import FRAMES, SIDE, Clip, draw_clip
from .networks import Gate, Network, Shrinker
from .quantised import inputs_of, load_shipped, to_graph
from .recurrence import blend, clean, gate_features, to_cells

_BATCH, _CROP = 8, 96
# Clips are drawn for this many steps at a time. Each is used 16 times, cropped and turned anew.
_ROUND = 200
# As a sample counts towards the error in RGB.
_WEIGHTS = torch.tensor([1.0] * 16 + [2.5] * 8) / 16


def temporal(run: Run) -> None:
    """The gate and the U-Net, together."""
    nets = Gate(), Shrinker()
    _make(run, *nets, dict(zip(("temporal-gate", "temporal"), nets, strict=True)))


def temporal_light(run: Run) -> None:
    """The U-Net for a relay in a hurry. It must suit the shipped gate, which stays as it is."""
    frozen, net = Gate().requires_grad_(False), Shrinker(light=True)
    load_shipped("temporal-gate", frozen)
    _make(run, frozen, net, {"temporal-light": net})


def _make(run: Run, gate: Gate, net: Shrinker, learning: dict[str, Network]) -> None:
    """Train the ``learning`` networks, round them to 8 bits and export them by name."""
    seed, checkpoint = run.start([*learning][-1])
    if run.shipped:
        for name, each in learning.items():
            load_shipped(name, each)
    steps, rate = (12_000, 1.2e-3) if run.shipped else (9_000, 2e-3)
    train(gate, net, run.scenes, run.steps or steps, rate, seed, checkpoint)
    rng = np.random.default_rng(seed)
    clips = [draw_clip(run.scenes, rng) for _ in range(64)]
    for name, each in learning.items():
        _export(name, each, inputs_of(each, lambda: errors(gate, net, clips, rng)))


def train(
    gate: Gate, net: Shrinker, scenes: Scenes, steps: int, rate: float, seed: int, checkpoint: Path
) -> None:
    """Raise the mean PSNR. There is no other loss, so where it is unsure it blurs."""
    both = nn.ModuleList([gate, net]).to(memory_format=torch.channels_last)
    clips: list[Clip] = []

    def loss(step: int) -> Tensor:
        rng = np.random.default_rng([seed, step])
        if not clips or step % _ROUND == 0:
            clips[:] = [draw_clip(scenes, rng) for _ in range(_BATCH * _ROUND // 16)]
        batch = [clips[index] for index in rng.choice(len(clips), _BATCH, replace=False)]
        return torch.log(errors(gate, net, batch, rng) + 1).mean()

    fit(both, loss, steps, rate, checkpoint)


def errors(gate: Gate, net: Shrinker, clips: list[Clip], rng: np.random.Generator) -> Tensor:
    """The squared error of each clip's result, at an early frame and at a late one."""
    noisy, truth = zip(*(_cropped(clip, rng) for clip in clips), strict=True)
    noises = [clip.noise for clip in clips]

    def cells(planes: tuple[Yuv, ...], t: int) -> Tensor:
        return to_cells(*(np.stack([plane[t] for plane in kind]) for kind in zip(*planes)))  # noqa: B905

    # Clips are short, so some begin with a deep average, made with the last frame's noise.
    deep = [rng.random() < (0.45 if clip.fresh else 0.12) for clip in clips]
    depth = torch.tensor(np.exp(-5 * rng.random(len(clips)) * deep), dtype=torch.float32)
    depth, spare = depth[:, None, None, None], cells(noisy, -1) - cells(truth, -1)
    average = torch.where(depth < 1, cells(truth, 0) + depth.sqrt() * spare, cells(noisy, 0))
    variance = depth.expand(*average.shape[:3], 4)
    judged, found = (rng.integers(4), rng.integers(4, FRAMES - 1)), []
    for t in range(judged[1] + 1):
        if t:
            frames = [Yuv(clip.luma[t], clip.chroma[t]) for clip in noisy]
            features = gate_features(frames, average, variance, noises)
            average, variance = blend(gate, features, cells(noisy, t), average, variance)
        if t in judged:
            miss = clean(net, average, variance, noises) - cells(truth, t)
            found.append((miss.square() @ _WEIGHTS).mean((1, 2)))
    return torch.stack(found)


def _cropped(clip: Clip, rng: np.random.Generator) -> list[Yuv]:
    """The noisy frames and the truth, each plane with time as its first axis."""
    # Video is cut into cells along its codec's blocks, unless someone has cropped it.
    step = 4 if rng.random() < 0.8 else 2
    corner = rng.integers((SIDE - _CROP) // step + 1, size=2) * step
    axes = tuple(axis for axis in (-1, -2) if rng.random() < 0.5)

    def crop(plane: Floats, scale: int) -> Floats:
        rows, columns = (slice(start // scale, (start + _CROP) // scale) for start in corner)
        return np.ascontiguousarray(np.flip(plane[..., rows, columns], axes))

    return [Yuv(*map(crop, split_i420(frames), (1, 2))) for frames in (clip.noisy, clip.truth)]


@torch.no_grad()
def _export(name: str, net: Network, examples: Tensor) -> None:
    steps, zero = (gate.STEPS, gate.ZERO) if isinstance(net, Gate) else (shrinkage.STEPS, 128)
    graph = to_graph(net, examples, steps, zero)
    levels = (examples[:8] * steps + zero).round().clamp(0, 255)
    model, expected = Model(name, graph), net((levels - zero) / steps).movedim(1, 3).numpy()
    given = levels.movedim(1, 3).to(torch.uint8).contiguous().numpy()
    actual = np.concatenate([model.run({"features": one[None]})[0] for one in given])
    miss = np.abs((actual - 128.0) / gate.LOGIT_STEPS - expected)
    assert miss.mean() < 0.15, f"{name} lost {miss.mean():.2f} in rounding"
    inputs = {"features": [1, "rows", "columns", given.shape[3]]}
    weights = sum(weight.numel() for weight in net.parameters())
    publish(name, graph, weights, inputs, ["verdicts"], float(miss.max()))
