"""Noisy clips and their truth: cut-outs that move over a photo, filmed by a physical camera."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from quietframe.arrays import Floats, Pixels
from quietframe.denoisers.temporal.planes import Noise, Yuv
from quietframe.quality.context import Context
from quietframe.quality.video import noise_of, patches_of
from quietframe.simulation.codecs import coded
from quietframe.simulation.filming import film, split_i420, to_i420
from quietframe.simulation.grain import arbitrary_noise
from quietframe.simulation.lighting import by_night, with_lights
from quietframe.simulation.makes import log_uniform, long_exposure, raw_camera, video_camera

from ..scenes import PATCH, Scenes
from .marks import add_marks

FRAMES, SIDE = 10, 128
_SHARES = {"video camera": 0.42, "raw camera": 0.24, "white": 0.24, "arbitrary": 0.07, "none": 0.03}
_MARGIN = 32


@dataclass(frozen=True)
class Clip:
    """T×1.5H×W frames, and their noise as the quality model reads it."""

    noisy: Floats
    truth: Floats
    noise: Noise
    fresh: bool
    """Whether each frame's noise is its own."""


def draw_clip(scenes: Scenes, rng: np.random.Generator) -> Clip:
    """A clip of any kind."""
    kind = str(rng.choice(list(_SHARES), p=list(_SHARES.values())))
    frames, ideal = _noisy(kind, _action(scenes, kind.endswith("camera"), rng), rng)
    noisy, truth = to_i420(frames), to_i420(ideal)
    if rng.random() < 0.08:
        for clip in (noisy, truth):
            clip[:, SIDE:] = 128
    echo = rng.uniform(0.2, 0.7) * (rng.random() < 0.12)
    if echo:  # A camera's own temporal noise reduction carries noise into the next frames.
        for t in range(1, FRAMES):
            carried = echo * (noisy[t - 1] - truth[t - 1])
            noisy[t] = truth[t] + carried + (1 - echo**2) ** 0.5 * (noisy[t] - truth[t])
    noisy = noisy.round().clip(0, 255)
    if compressed := rng.random() < (0.65 if kind.endswith("camera") else 0.25):
        options = {
            "crf": str(rng.integers(15, 31)),
            "preset": str(rng.choice(["veryfast", "fast"])),
        }
        options["bf"] = str(rng.choice([0, 3]))
        noisy = np.array(coded(list(noisy.astype(np.uint8)), "h264", options), np.float32)
    if rng.random() < 0.04:  # A recorder repeats frames to fill a higher rate.
        noisy, truth = (clip[np.arange(FRAMES) // 2] for clip in (noisy, truth))
    return Clip(noisy, truth, _read_noise(noisy, rng), not (compressed or echo))


def _noisy(kind: str, scene: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    if kind.endswith("camera"):
        camera = video_camera(rng)
        if kind == "raw camera":
            camera = replace(raw_camera(rng), photons=log_uniform(25, 1500, rng))
        return film(camera, scene, rng)
    if kind == "arbitrary":
        tall = np.concatenate(list(scene))
        noisy = (tall + arbitrary_noise(tall, log_uniform(4, 35, rng), rng)).clip(0, 255)
        return noisy.reshape(scene.shape), long_exposure(noisy, tall).reshape(scene.shape)
    shape = *scene.shape[:3], rng.choice([1, 3], p=[0.25, 0.75])
    sigma = log_uniform(2, 45, rng) * (kind == "white")
    return (scene + sigma * rng.standard_normal(shape, np.float32)).clip(0, 255), scene


def _read_noise(noisy: Floats, rng: np.random.Generator) -> Noise:
    corners = rng.integers((SIDE - PATCH) // 2 + 1, size=(9, 2)) * 2
    patches = [
        patches_of(Yuv(*split_i420(noisy[t])), [(slice(y, y + PATCH), slice(x, x + PATCH))])[0]
        for t, (y, x) in enumerate(corners.tolist())
    ]
    noise = noise_of(Context(np.stack(patches)))
    # On a camera that it has never seen, the quality model is further out than here.
    luma, chroma = np.exp(rng.normal(0, 0.12) + rng.normal(0, 0.08, 2)) * noise[:2]
    return noise._replace(luma=luma, chroma=chroma)


def _action(scenes: Scenes, dark: bool, rng: np.random.Generator) -> Floats:
    soft, night = rng.random() < 0.55, rng.random() < (0.55 if dark else 0.15)

    def photo() -> Floats:
        image = scenes.mosaic(rng, SIDE + 2 * _MARGIN, 1, soft, calm=rng.random() < 0.25)
        return np.asarray(by_night(image, rng) if night else image, np.float32)

    frames = _background(photo(), rng)
    if rng.random() < 0.04:
        cut = rng.integers(1, FRAMES)
        frames[cut:] = _background(photo(), rng)[cut:]
    for _ in range(rng.choice(4, p=[0.25, 0.35, 0.25, 0.15])):
        _pass_through(frames, photo(), rng)
    if rng.random() < 0.2:
        for t in rng.choice(FRAMES, 4):
            frames[t] = with_lights(frames[t], log_uniform(20, 90, rng), rng)
    if rng.random() < 0.35:
        add_marks(frames, rng)
    if rng.random() < 0.15:
        steps = rng.normal(0, 1, FRAMES) * (rng.random(FRAMES) < 0.3) + rng.normal(0, 0.5)
        frames *= np.exp(steps.cumsum() * log_uniform(0.003, 0.06, rng))[:, None, None, None]
    return frames.clip(0, 255)


def _background(photo: Floats, rng: np.random.Generator) -> Floats:
    """Mostly still. Alignment takes out a camera's movement, but not all of it, nor always."""
    path, draw = np.zeros((FRAMES, 2)), rng.random()
    if draw < 0.1:
        path = rng.normal(0, log_uniform(0.03, 0.5, rng), path.shape)
    elif draw < 0.22:
        path = np.outer(np.arange(FRAMES) - FRAMES / 2, _velocity(0.05, 6, rng))
    return np.stack([_shifted(photo, shift) for shift in path])


def _pass_through(frames: Floats, photo: Floats, rng: np.random.Generator) -> None:
    """A thing that crosses the scene, and may start or stop. Some are hardly visible."""
    size = log_uniform(5, 70, rng) * np.exp(rng.normal(0, 0.3, 2))
    going = np.ones(FRAMES) if rng.random() < 0.75 else np.arange(FRAMES) < rng.integers(FRAMES)
    steps = np.cumsum(going if rng.random() < 0.5 else going[::-1])
    path = np.outer(steps - steps[FRAMES // 2], _velocity(0.2, 28, rng))
    centre, corners, edge = rng.uniform(0, SIDE, 2), rng.choice([2, 6]), rng.uniform(0.7, 3)
    faint = rng.choice([-1, 1]) * log_uniform(3, 25, rng) * (rng.random() < 0.2)
    places = np.arange(SIDE, dtype=np.float32)
    for frame, shift in zip(frames, path, strict=True):
        across, down = (np.abs((places - c) / s) ** corners for c, s in zip(centre + shift, size))  # noqa: B905
        inside = (1 - (across + down[:, None]) ** (1 / corners)) * size.min() / edge
        cover = (inside + 0.5).clip(0, 1).astype(np.float32)[..., None]
        frame += cover * (np.float32(faint) if faint else _shifted(photo, shift) - frame)


def _velocity(least: float, most: float, rng: np.random.Generator) -> Pixels:
    angle = rng.uniform(0, 2 * np.pi)
    return np.asarray(log_uniform(least, most, rng) * np.array([np.cos(angle), np.sin(angle)]))


def _shifted(photo: Floats, shift: Pixels) -> Floats:
    flags, matrix = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP, np.c_[np.eye(2), _MARGIN - shift]
    moved = cv2.warpAffine(photo, matrix, (SIDE, SIDE), None, flags, cv2.BORDER_REFLECT)
    return np.asarray(moved, np.float32)
