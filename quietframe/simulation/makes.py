"""Cameras drawn at random, and the truth of what they shoot."""

from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from ..arrays import Floats
from ..imaging.blur import blurred
from .camera import Camera

MAKES = {
    "phone": Camera(200),
    "street": Camera(
        200, read_noise=5, banding=(0.15, 0), balance=(1.3, 2.8), clips_raw=False,
        demosaic="weighted", toe=0.02, sharpening=(0.5, 1.5), chroma_step=(1, 2),
    ),
    "infrared": Camera(
        200, infrared=True, banding=(0.3, 0), reduction="bilateral", reduction_size=0.5,
        sharpening=(0.8, 1.2), toe=0.01, codec="h264", quantiser=23,
    ),
    "ip": Camera(
        200, raw_reduction=0.6, demosaic="switched", toe=0.02, black=12, reduction="coring",
        reduction_size=0.8, chroma_blur=1, sharpening=(1, 1.5), codec="hevc", quantiser=22,
    ),
}  # fmt: skip
"""Typical cameras, by name."""

HELD_OUT: dict[str, dict[str, Any]] = {
    "VNG demosaic": {"demosaic": "vng"},
    "non-local reduction": {"reduction": "non-local"},
    "morphological reduction": {"reduction": "morphological"},
    "MPEG-4": {"codec": "mpeg4"},
}
"""Processing that no other camera here has. No model is trained on it, so it can test them."""

_SEEN = ("none", "none", "median", "bilateral", "coring", "coring", "adaptive", "directional")


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    """A number whose every order of magnitude is as likely."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def raw_camera(rng: np.random.Generator) -> Camera:
    """A sensor and a plain raw converter."""
    bleed = np.array([0.5, 0.1, 0.2, 0.3, 0.05, 0.55]) * rng.uniform(0.5, 1.4, 6)
    banded = rng.random(2) < (0.35, 0.12)
    return Camera(
        photons=log_uniform(30, 5000, rng),
        read_noise=log_uniform(0.5, 5, rng),
        banding=tuple((banded * 0.6 * rng.random(2) ** 2).tolist()),
        balance=(rng.uniform(1.2, 2.4), rng.uniform(1.2, 2.8)),
        bleed=tuple(bleed * rng.uniform(0, 1.3)),
        demosaic=str(
            rng.choice(["malvar", "weighted", "switched", "bilinear"], p=[0.7, 0.1, 0.1, 0.1])
        ),
        gamma=rng.uniform(2.1, 2.5),
        toe=log_uniform(0.001, 0.006, rng),
    )


def video_camera(rng: np.random.Generator) -> Camera:
    """A surveillance camera or a phone, which processes each frame and often compresses it."""

    def sometimes(share: float, low: float, high: float, otherwise: float = 0) -> float:
        return rng.uniform(low, high) if rng.random() < share else otherwise

    codec = [None, "jpeg", "h264", "hevc"][rng.choice(4, p=[0.54, 0.22, 0.18, 0.06])]
    return replace(
        raw_camera(rng),
        photons=log_uniform(8, 800, rng),
        read_noise=log_uniform(0.5, 6, rng),
        infrared=rng.random() < 0.18,
        balance=(rng.uniform(1, 2.4), rng.uniform(1.2, 3.6)),
        clips_raw=rng.random() < 0.5,
        raw_reduction=sometimes(0.4, 0.3, 1),
        demosaic=str(rng.choice(["malvar", "weighted", "switched", "bilinear"])),
        gamma=rng.uniform(1.3, 2.6),
        toe=log_uniform(0.002, 0.08, rng),
        black=sometimes(0.55, -15, 45),
        reduction=str(rng.choice(_SEEN)),
        white=sometimes(0.3, 160, 255, 255),
        reduction_size=log_uniform(0.3, 2, rng),
        chroma_blur=sometimes(0.55, 0.5, 1.5) ** rng.choice([1, 3]),
        sharpening=(sometimes(0.6, 0.2, 1.8), log_uniform(0.6, 3, rng)),
        zoom=sometimes(0.3, 0.7, 1.7, 1),
        chroma_step=[(1, 2), (2, 2), (1, 1)][rng.integers(3 if codec else 2)],
        codec=codec,
        quantiser=int(rng.integers(16, 37)),
        coded_frames=2 if codec in ("h264", "hevc") and rng.random() < 0.5 else 1,
    )


def at_noise(camera: Camera, scene: Floats, sigma: float) -> Camera:
    """The camera in light that gives this scene about so much RMS noise, where any light can."""
    step = max(1, min(scene.shape[:2]) // 128)
    # Sampling sharpens a scene, and what a mosaic or a codec then loses would count as noise.
    small = np.atleast_3d(blurred(scene[::step, ::step], 1))
    ideal = camera.ideal(small)
    for _ in range(4):
        noise = float(np.std(camera.shoot(small, np.random.default_rng(0)) - ideal))
        photons = camera.photons * (max(noise, 0.1) / sigma) ** 1.6
        camera = replace(camera, photons=float(np.clip(photons, 1, 1e6)))
    return camera


def long_exposure(frame: Floats, ideal: Floats) -> Floats:
    """What the mean of many such frames would show.

    Clipping and the tone curve turn noise into a shift of brightness. It is a smooth function of
    the ideal picture's colour, so one frame has enough pixels to fit it.
    """

    def terms(image: Floats) -> Floats:
        level = image.reshape(-1, image.shape[2]) / np.float32(255)
        bends = [1 / (1 + 30 * level), 1 / (1 + 6 * level), 1 / (13 - 12 * level)]
        return np.hstack([np.ones_like(level[:, :1]), level, *bends])

    def reduced(image: Floats) -> Floats:
        small = cv2.resize(image, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        return np.asarray(np.atleast_3d(small), np.float32)

    known = terms(reduced(ideal)).astype(np.float64)
    shift = reduced(frame - ideal).reshape(len(known), -1)
    fit = np.linalg.solve(known.T @ known + 2 * np.eye(known.shape[1]), known.T @ shift)
    return (ideal + (terms(ideal) @ fit.astype(np.float32)).reshape(ideal.shape)).clip(0, 255)
