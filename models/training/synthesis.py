"""Noisy and clean pairs: the one noise synthesis that the models are trained on."""

import cv2
import numpy as np

from quietframe.arrays import Floats
from quietframe.denoisers.colour import OPPONENT
from quietframe.simulation.camera import camera_noise, sensor_noise

from .scenes import Scenes

SHARES = {"white": 0.39, "signal": 0.06, "camera": 0.34, "sensor": 0.11, "clean": 0.10}


def draw_pair(scenes: Scenes, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A noisy mosaic and its truth, both H×W×C, with one channel for grey."""
    kind = str(rng.choice(list(SHARES), p=list(SHARES.values())))
    real = kind in ("camera", "sensor")
    clean = scenes.mosaic(rng, soft=rng.random() < (0.75 if real else 0.12))
    if rng.random() < (0.15 if real else 0.45):
        clean = (clean @ np.array([0.299, 0.587, 0.114], np.float32))[..., None]
    if kind == "clean":
        # Clean photos have mostly been a JPEG once, and their owners still call them clean.
        clean = compress(clean, int(rng.integers(75, 99)), rng) if rng.random() < 0.4 else clean
        return clean.round(), clean.round()
    if not real and rng.random() < 0.4:
        clean = (clean + _texture(clean, rng)).clip(0, 255)
    noisy = clean + draw_noise(kind, clean, rng)
    if rng.random() < 0.06:
        _overlay(noisy, clean, rng)
    if rng.random() < 0.06:
        return _video_frame(noisy, int(rng.integers(50, 96))), clean
    if rng.random() < (0.55 if real else 0.14):
        low = 30 if rng.random() < 0.25 else 70
        return compress(noisy, int(rng.integers(low, 99)), rng), clean
    # Deep and float frames are neither rounded nor clipped.
    return (noisy if rng.random() < 0.12 else noisy.round().clip(0, 255)), clean


def draw_noise(kind: str, clean: Floats, rng: np.random.Generator) -> Floats:
    """Noise of one kind for an H×W×C image, at a level drawn at random."""
    if kind == "camera":
        return camera_noise(clean, _log_uniform(1.5, 18, rng), rng)
    if kind == "sensor":
        return sensor_noise(clean, _log_uniform(1.5, 24, rng), rng)
    noise = rng.standard_normal(clean.shape, np.float32)
    if kind == "signal":
        gain = (clean + 1) ** rng.choice([0.5, 1.0]).item()
        return np.asarray(noise * gain * (rng.uniform(3, 32) / np.sqrt(np.mean(gain**2))), "f4")
    return noise * (_log_uniform(2, 75, rng) if rng.random() < 0.5 else rng.uniform(4, 55))


def compress(image: Floats, quality: int, rng: np.random.Generator) -> Floats:
    """Through JPEG and back, with the block grid anywhere."""
    top, left = rng.integers(8, size=2) * (rng.random() < 0.4)
    padded = np.pad(
        image.round().clip(0, 255).astype(np.uint8), ((top, 0), (left, 0), (0, 0)), "edge"
    )
    sampling = int(rng.choice([0x221111, 0x221111, 0x211111, 0x111111]))
    flags = [cv2.IMWRITE_JPEG_QUALITY, quality, cv2.IMWRITE_JPEG_SAMPLING_FACTOR, sampling]
    encoded = cv2.imencode(".jpg", padded[..., ::-1], flags)[1]
    decoded = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_UNCHANGED)).reshape(padded.shape)
    return decoded[top:, left:, ::-1].astype(np.float32)


def to_planes(image: Floats) -> Floats:
    """H×W×C pixels as the models read them: 3×H×W opponent colour, with grey as neutral."""
    rgb = np.broadcast_to(image, (*image.shape[:2], 3))
    planes: Floats = (rgb @ OPPONENT.T).transpose(2, 0, 1).copy()
    planes[1:] *= image.shape[2] == 3
    return planes


def _texture(clean: Floats, rng: np.random.Generator) -> Floats:
    """Fine colourless texture, as of sand, cloth or film, which is part of the picture."""
    white = rng.standard_normal(clean.shape[:2], np.float32)
    field = cv2.GaussianBlur(white, (0, 0), rng.uniform(0.45, 1.1), sigmaY=rng.uniform(0.45, 1.1))
    field = field * (_log_uniform(1, 8, rng) / field.std())
    patchy = cv2.resize(rng.random((5, 5), np.float32), field.shape[::-1]) ** rng.uniform(0, 2)
    return np.asarray((field * patchy)[..., None], np.float32)


def _video_frame(image: Floats, quality: int) -> Floats:
    """Lossy WebP is a video codec's key frame, with its prediction and deblocking."""
    bgr = image.round().clip(0, 255).astype(np.uint8)[..., ::-1]
    encoded = cv2.imencode(".webp", bgr, [cv2.IMWRITE_WEBP_QUALITY, quality])[1]
    rgb = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR_RGB), np.float32)
    return rgb if image.shape[2] == 3 else rgb[..., 1:2]


def _overlay(noisy: Floats, clean: Floats, rng: np.random.Generator) -> None:
    """Privacy masks and timestamps are drawn after the noise, and must not hide it."""
    mask = np.zeros(clean.shape[:2], np.uint8)
    x, y, width, height = (int(n) for n in rng.integers([0, 0, 16, 8], [96, 120, 128, 64]))
    if rng.random() < 0.6:
        mask[y : y + height, x : x + width] = 255
    else:
        text = f"{rng.integers(10**4)}:{rng.integers(60)} CAM"
        cv2.putText(mask, text, (0, y), cv2.FONT_HERSHEY_SIMPLEX, rng.uniform(0.4, 1), 255, 2)
    noisy[mask > 127] = clean[mask > 127] = rng.choice([0, 16, 128, 255])


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
