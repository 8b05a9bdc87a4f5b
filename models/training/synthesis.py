"""Noisy and clean pairs: the one noise synthesis that the models are trained on."""

import cv2
import numpy as np

from quietframe.arrays import Floats
from quietframe.denoisers.colour import OPPONENT
from quietframe.simulation.codecs import through_jpeg, through_video
from quietframe.simulation.grain import arbitrary_noise, camera_noise
from quietframe.simulation.lighting import by_night, with_lights
from quietframe.simulation.makes import log_uniform, long_exposure, raw_camera, video_camera

from .scenes import Scenes

SHARES = {
    "video camera": 0.29,
    "raw camera": 0.15,
    "arbitrary": 0.10,
    "grain": 0.05,
    "white": 0.35,
    "signal": 0.03,
    "clean": 0.03,
}


def draw_pair(
    scenes: Scenes,
    rng: np.random.Generator,
    side: int,
    count: int,
    shares: dict[str, float] = SHARES,
) -> tuple[Floats, Floats]:
    """A noisy mosaic and its truth, both H×W×C, with one channel for grey."""
    kind = str(rng.choice(list(shares), p=list(shares.values())))
    real = kind not in ("white", "signal", "clean")
    soft = rng.random() < (0.9 if kind == "raw camera" else 0.65 if real else 0.08)
    calm = rng.random() < (0.6 if kind == "coded" else 0.35 if real else 0.1)
    clean = scenes.mosaic(rng, side, count, soft, calm)
    if rng.random() < (0.2 if kind == "grain" else 0.55 if real else 0.06):
        clean = by_night(clean, rng)
    if rng.random() < 0.025:
        clean = _bare(clean, rng)
    if rng.random() < 0.07:
        clean = with_lights(clean, log_uniform(15, 90, rng), rng)
    if kind.endswith("camera"):
        noisy, clean = _shot(kind, clean, rng)
    elif kind == "coded":
        noisy, clean = _coded(clean, rng)
    else:
        noisy, clean = _added(kind, clean, rng)
    if clean.shape[2] == 1 and rng.random() < 0.25:
        noisy, clean = _tinted(noisy, clean, rng)
    elif kind != "clean" and rng.random() < 0.07:
        # A camera can take nearly all the colour out of its noise, and leave the rest.
        grey = (noisy - clean).mean(axis=2, keepdims=True)
        noisy = (clean + grey + rng.random() ** 4 * 0.3 * (noisy - clean - grey)).round()
    if rng.random() < 0.05:
        _overlay(noisy, clean, rng)
    # A crop, or a turned camera, puts the mosaic's phase and the codec's blocks anywhere.
    shift, turn = rng.integers(16, size=2) * (rng.random() < 0.3), rng.random() < 0.1
    noisy, clean = (np.roll(x.swapaxes(0, 1) if turn else x, shift, (0, 1)) for x in (noisy, clean))
    return noisy, clean


def _shot(kind: str, scene: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The truth is the mean of many frames: raw ones, or finished ones where the camera's own
    processing cannot be undone."""
    camera = raw_camera(rng) if kind == "raw camera" else video_camera(rng)
    noisy, ideal = camera.shoot(scene, rng), camera.ideal(scene)
    return noisy, ideal if kind == "raw camera" else long_exposure(noisy, ideal)


def _coded(scene: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Light noise through a video codec whose step is near its size.

    What survives has no colour, and is missing from some blocks, much as fine texture would be.
    """
    scene = scene * np.float32(rng.uniform(0.35, 1))
    if rng.random() < 0.1:
        scene = scene.mean(axis=2, keepdims=True)
    sigma, gain = log_uniform(1.5, 8, rng), (scene + 4) ** rng.choice([0, 0.5, 0.5]).item()
    size, colour = gain * (sigma / np.sqrt(np.mean(gain**2))), 1.2 * rng.random() ** 2
    grey = rng.standard_normal((rng.integers(1, 4), *scene.shape[:2], 1))
    tints = rng.standard_normal((len(grey), *scene.shape))
    shots = scene + size * (grey + colour * (tints - tints.mean(axis=3, keepdims=True)))
    quantiser = round(4 + 6 * np.log2(sigma * log_uniform(1.5, 4.5, rng)))
    codec = "hevc" if rng.random() < 0.15 else "h264"
    frames = list(shots.round().clip(0, 255).astype(np.uint8))
    noisy = through_video(frames, codec, quantiser)[-1].astype(np.float32)
    return noisy, long_exposure(noisy, scene)


def _tinted(noisy: Floats, clean: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Grey as night mode often sends it: with a cast, a label in colour, or a codec's tremor."""
    gain, offset = (rng.normal(0, size * (rng.random() < 0.5), 3) for size in (0.12, 6))
    noisy, clean = (np.asarray(x * (1 + gain) + offset, np.float32) for x in (noisy, clean))
    if rng.random() < 0.3:
        label, (left, top) = (
            np.zeros(clean.shape[:2], np.uint8),
            rng.integers(len(clean) - 20, size=2),
        )
        cv2.putText(
            label, "CAM 21:07", (int(left) // 2, int(top) + 20), 0, rng.uniform(0.4, 1), 255, 2
        )
        noisy[label > 127] = clean[label > 127] = 255 * rng.integers(2, size=3)
    noisy += rng.standard_normal(noisy.shape, np.float32) * np.float32(0.5 * (rng.random() < 0.3))
    return noisy.round(), clean


def _added(kind: str, clean: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    real = kind in ("arbitrary", "grain")
    if rng.random() < (0.12 if real else 0.33):
        clean = (clean @ np.array([0.299, 0.587, 0.114], np.float32))[..., None]
    if not real and rng.random() < 0.3:
        clean = (clean + _texture(clean, rng)).clip(0, 255)
    if not real and rng.random() < (0.25 if kind == "clean" else 0.04):
        clean = (clean * _ground(len(clean), rng)).clip(0, 255)
    if not real and rng.random() < 0.5:
        # Clean photos have mostly been a JPEG once, and their owners still call them clean.
        clean = compress(clean, int(rng.integers(80, 99)), rng)
    if kind == "clean":
        return clean.round(), clean.round()
    noisy = clean + _noise(kind, clean, rng)
    draw = rng.random()
    if draw < 0.03:
        coded = noisy.round().clip(0, 255).astype(np.uint8)
        noisy = through_video([coded], "h264", int(rng.integers(16, 34)))[0].astype(np.float32)
    elif draw < {"grain": 0.6, "arbitrary": 0.25}.get(kind, 0.12):
        noisy = compress(noisy, int(rng.integers(30 if rng.random() < 0.25 else 70, 99)), rng)
    elif rng.random() < 0.9:
        # The rest stand for deep and float frames, which are neither rounded nor clipped.
        noisy = noisy.round().clip(0, 255)
    return noisy, long_exposure(noisy, clean) if kind == "arbitrary" else clean


def _noise(kind: str, clean: Floats, rng: np.random.Generator) -> Floats:
    if kind == "grain":
        return camera_noise(clean, log_uniform(1.5, 18, rng), rng)
    if kind == "arbitrary":
        return arbitrary_noise(clean, log_uniform(4, 40, rng), rng)
    noise = rng.standard_normal(clean.shape, np.float32)
    if kind == "white":
        return noise * (log_uniform(2, 75, rng) if rng.random() < 0.4 else rng.uniform(4, 52))
    if rng.random() < 0.3:
        step = log_uniform(1, 50, rng)
        return np.asarray(rng.poisson(clean / step) * step - clean, np.float32)
    gain = (clean + 1) ** rng.choice([0.5, 1.0]).item()
    return np.asarray(noise * gain * (rng.uniform(3, 32) / np.sqrt(np.mean(gain**2))), "f4")


def compress(image: Floats, quality: int, rng: np.random.Generator) -> Floats:
    """Through JPEG and back, with the block grid anywhere."""
    top, left = rng.integers(8, size=2) * (rng.random() < 0.4)
    padded = np.pad(
        image.round().clip(0, 255).astype(np.uint8), ((top, 0), (left, 0), (0, 0)), "edge"
    )
    sampling = int(rng.choice([0x221111, 0x221111, 0x211111, 0x111111]))
    return through_jpeg(padded, quality, sampling)[top:, left:].astype(np.float32)


def to_planes(image: Floats) -> Floats:
    """H×W×C pixels as the models read them: 3×H×W opponent colour, with grey as neutral."""
    rgb = np.broadcast_to(image, (*image.shape[:2], 3))
    planes: Floats = (rgb @ OPPONENT.T).transpose(2, 0, 1).copy()
    planes[1:] *= image.shape[2] == 3
    return planes


def _bare(clean: Floats, rng: np.random.Generator) -> Floats:
    """A wall with nothing on it, shaded between the colours of a photo's corners."""
    corners = clean[:: len(clean) - 1, :: len(clean) - 1]
    wall = cv2.resize(corners, clean.shape[:2]) * rng.random() ** 2 + rng.uniform(0, 120)
    return np.asarray(wall.clip(0, 255), np.float32)


def _texture(clean: Floats, rng: np.random.Generator) -> Floats:
    """Fine colourless texture, as of sand, cloth or film, which is part of the picture."""
    white = rng.standard_normal(clean.shape[:2], np.float32)
    field = cv2.GaussianBlur(white, (0, 0), rng.uniform(0.45, 1.1), sigmaY=rng.uniform(0.45, 1.1))
    field = field * (log_uniform(1, 8, rng) / field.std())
    patchy = cv2.resize(rng.random((5, 5), np.float32), field.shape[::-1]) ** rng.uniform(0, 2)
    return np.asarray((field * patchy)[..., None], np.float32)


def _ground(side: int, rng: np.random.Generator) -> Floats:
    """Sand or grass that fills a frame. Unlike noise it has a slant, and dims with the light."""
    y, x = np.mgrid[-4:5, -4:5]
    angle, (short, long) = rng.uniform(0, np.pi), np.sort(rng.uniform(0.3, [0.7, 2]))
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    taps = np.exp(-0.5 * ((along / long) ** 2 + (across / short) ** 2))
    fine = cv2.filter2D(rng.standard_normal((side, side), np.float32), -1, taps)
    uneven = cv2.resize(rng.uniform(0.6, 1.2, (6, 6)), fine.shape)
    return np.asarray(1 + fine / fine.std() * uneven * log_uniform(0.02, 0.2, rng), "f4")[..., None]


def _overlay(noisy: Floats, clean: Floats, rng: np.random.Generator) -> None:
    """Privacy masks and timestamps are drawn after the noise, and must not hide it."""
    mask = np.zeros(clean.shape[:2], np.uint8)
    side = len(mask)
    x, y, width, height = rng.integers(
        [0, 0, 16, 8], [side - 32, side - 8, side, side // 2]
    ).tolist()
    if rng.random() < 0.6:
        mask[y : y + height, x : x + width] = 255
    else:
        text = f"{rng.integers(10**4)}:{rng.integers(60)} CAM"
        cv2.putText(mask, text, (0, y), cv2.FONT_HERSHEY_SIMPLEX, rng.uniform(0.4, 1), 255, 2)
    noisy[mask > 127] = clean[mask > 127] = rng.choice([0, 16, 128, 255])
