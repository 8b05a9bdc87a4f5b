"""Ways to spoil an 8-bit RGB photo, each from barely (severity 0) to utterly (severity 1).

A generator in the same state draws the same variety, so that only the severity differs.
"""

import io
from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image

from quietframe.arrays import Pixels
from quietframe.simulation.grain import camera_noise

Distortion = Callable[[Pixels, float, Generator], Pixels]


def white_noise(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    sigma = np.interp(severity, [0, 0.25, 0.8, 1], np.log([0.5, 3, 60, 500]))
    channels = 1 if _is_grey(photo) or rng.random() < 0.15 else 3
    field = rng.standard_normal((*photo.shape[:2], channels), np.float32)
    return _bytes(photo + np.float32(np.exp(sigma)) * field)


def sensor_noise(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    levels = photo[..., : 1 if _is_grey(photo) else 3].astype(np.float32)
    return _bytes(photo + camera_noise(levels, _between(1, 40, severity), rng))


def impulses(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    draw = rng.random((*photo.shape[:2], 1), np.float32)
    share = _between(2e-4, 0.2, severity)
    return _bytes(np.where(draw < share, 0, np.where(draw > 1 - share, 255, photo)))


def blur(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    sigma = np.exp(np.interp(severity, [0, 0.8, 1], np.log([0.28, 4, 18])))
    return _bytes(cv2.GaussianBlur(photo.astype(np.float32), (0, 0), sigma))


def lens_blur(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    """A disc, as when out of focus, or a streak, as when shaken."""
    radius, angle = _between(0.6, 12, severity), rng.uniform(0, np.pi)
    y, x = np.mgrid[-int(radius) - 1 : int(radius) + 2, -int(radius) - 1 : int(radius) + 2]
    spread = (radius + 0.5 - np.hypot(x, y)).clip(0, 1)
    if rng.random() < 0.4:
        spread *= (1 - np.abs(x * np.sin(angle) - y * np.cos(angle))).clip(0)
    return cv2.filter2D(photo, -1, spread / spread.sum())


def smear(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    """Noise reduction that keeps edges and flattens texture."""
    for _ in range(2):
        photo = cv2.bilateralFilter(photo, 5, _between(4, 120, severity), 2)
    return photo


def jpeg(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    quality = round(np.interp(severity, [0, 0.25, 0.5, 0.75, 1], [99, 80, 40, 13, 1]))
    return _decode(_encode(photo, "JPEG", quality=quality, subsampling=int(rng.choice([0, 2, 2]))))


def jpeg2000(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    return _decode(_codestream(photo, _between(6, 500, severity)))


def bit_errors(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    """JPEG 2000 over a bad link. A stream that no longer decodes is shown undamaged."""
    intact = _codestream(photo, rng.uniform(9, 30))
    stream = bytearray(intact)
    body = intact.index(b"\xff\x93") + 40
    for place in rng.random(round(_between(1, 40, severity))):
        stream[body + int(place * (len(stream) - body - 2))] ^= 16
    try:
        return _decode(bytes(stream))
    except OSError:
        return _decode(intact)


def lost_bands(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    """A progressive stream that breaks off, at another scale in each channel and direction."""
    planes = list(cv2.split(cv2.cvtColor(photo, cv2.COLOR_RGB2YCrCb)))
    height, width = photo.shape[:2]
    for index, plane in enumerate(planes):
        across, down = 2 ** (4 * severity * rng.uniform(0.6, 1.2) * rng.uniform(0.8, 1.1, 2))
        size = round(width / max(1, across)), round(height / max(1, down))
        small = cv2.resize(plane, size, interpolation=cv2.INTER_AREA)
        planes[index] = cv2.resize(small, (width, height), interpolation=cv2.INTER_CUBIC)
    return cv2.cvtColor(cv2.merge(planes), cv2.COLOR_YCrCb2RGB)


def lost_blocks(photo: Pixels, severity: float, rng: Generator) -> Pixels:
    """Runs of macroblocks that a decoder has patched from the wrong place."""
    damaged = photo.copy()
    for _ in range(round(_between(2, 80, severity))):
        top, left = (16 * rng.integers(side // 16) for side in photo.shape[:2])
        run = np.s_[top : top + 16, left : left + 16 * rng.integers(1, 8)]
        moved = np.roll(photo, tuple(rng.integers(-12, 13, 2)), (0, 1))[run]
        damaged[run] = _bytes(moved + rng.normal(0, 8, 1 if _is_grey(photo) else 3))
    return damaged


def _between(low: float, high: float, severity: float) -> float:
    return float(low * (high / low) ** severity)


def _is_grey(photo: Pixels) -> bool:
    return bool((photo[::8, ::8, :2] == photo[::8, ::8, 1:]).all())


def _bytes(levels: Pixels) -> Pixels:
    return np.asarray(np.rint(levels).clip(0, 255), np.uint8)


def _codestream(photo: Pixels, ratio: float) -> bytes:
    return _encode(photo, "JPEG2000", quality_layers=[ratio], irreversible=True, mct=1, no_jp2=True)


def _encode(photo: Pixels, kind: str, **options: object) -> bytes:
    stream = io.BytesIO()
    Image.fromarray(photo).save(stream, kind, **options)
    return stream.getvalue()


def _decode(data: bytes) -> Pixels:
    return np.asarray(Image.open(io.BytesIO(data)))
