"""Noise drawn by its statistics: correlated in space, smoother in chroma, tied to brightness."""

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from ..denoisers.colour import OPPONENT
from ..imaging.blur import blurred


def camera_noise(clean: Floats, sigma: float, rng: np.random.Generator) -> Floats:
    """Draw a camera at random, and return its noise for an H×W×C image, with RMS ``sigma``."""
    height, width, channels = clean.shape
    luma = _layers((height, width, 1), rng.uniform(0.5, 1.25), rng.uniform(0, 0.95) ** 1.5, rng)
    if channels == 1:
        noise = luma
    else:
        chroma = _layers((height, width, 2), rng.uniform(0.8, 2.4), rng.uniform(0, 1.3), rng)
        chroma *= (rng.uniform(0.15, 0.95) * rng.uniform(0.75, 1.25, 2)).astype(np.float32)
        noise = _mix_channels(np.dstack([luma, chroma]), OPPONENT.T)
    noise *= _brightness_gain(clean, rng)
    if rng.random() < 0.4:
        noise *= _detail_gain(clean, sigma, rng)
    return _unit(noise) * np.float32(sigma)


def sensor_noise(clean: Floats, sigma: float, rng: np.random.Generator) -> Floats:
    """Shot and read noise on a Bayer sensor, through demosaicing, colour and gamma."""
    height, width, channels = clean.shape
    mosaic = 32768 + 4096 * rng.standard_normal((height + 4, width + 4), np.float32)
    method = cv2.COLOR_BayerRG2RGB if rng.random() < 0.5 else cv2.COLOR_BayerRG2RGB_EA
    field = cv2.cvtColor(mosaic.clip(0, 65535).astype(np.uint16), method)[2:-2, 2:-2]
    noise: Pixels = (field.astype(np.float32) - 32768) / 4096
    balance = np.diag([rng.uniform(1, 1.6), 1, rng.uniform(1, 1.6)])
    bleed = rng.uniform(0, 0.3)
    noise = _mix_channels(noise, ((1 + 3 * bleed) * np.eye(3) - bleed) @ balance)
    if channels == 1:
        noise = noise.mean(axis=2, keepdims=True)
    elif rng.random() < 0.6:
        # Most cameras smooth chroma before they save.
        opponent = _mix_channels(noise, OPPONENT)
        opponent[..., 1:] = blurred(opponent[..., 1:], rng.uniform(0.6, 2.5))
        noise = _mix_channels(opponent, OPPONENT.T)
    level = clean / np.float32(255) + np.float32(rng.uniform(0.04, 0.2))
    noise *= np.sqrt(level**2.2 + 10 ** rng.uniform(-3, -1)) / level**1.2
    return _unit(noise) * np.float32(sigma)


def arbitrary_noise(clean: Floats, sigma: float, rng: np.random.Generator) -> Floats:
    """Noise of a random spectrum, colour and tails: what no known camera makes, yet one might."""
    height, width, channels = clean.shape
    stretch = np.exp(rng.normal(0, 0.2))
    across, down = np.fft.rfftfreq(width) * stretch, np.fft.fftfreq(height)[:, None] / stretch
    octave = np.log2(np.hypot(across, down) + 1e-3)
    # Amplitude falls, octave by octave, from 1/32 of a cycle a pixel to the finest detail.
    falls = rng.uniform([-0.1, -0.15, -0.2, -0.3, -0.2], [0.3, 0.45, 0.7, 1.1, 1.6]) * rng.uniform(
        0.3, 1.2
    )
    fields = []
    for channel in range(channels):
        if channel == 1:
            falls = falls + rng.uniform(0, [0.2, 0.4, 0.7, 1.2, 1.5]) * rng.random()
        gain = np.exp(np.interp(octave, np.arange(-5.5, 0), np.cumsum([0, *-falls])))
        white = np.fft.rfft2(rng.standard_normal((height, width), np.float32))
        fields.append(_unit(np.fft.irfft2(white * gain.astype(np.float32), (height, width))))
    noise = np.dstack(fields)
    if rng.random() < 0.4:
        bursts = _unit(
            blurred(rng.standard_normal((height, width, 1), np.float32), rng.uniform(0.5, 3))
        )
        noise *= np.exp(np.float32(rng.uniform(0.1, 0.5)) * bursts)
    if channels == 3:
        mix = np.diag([1, *(rng.uniform(0.15, 1.1) * rng.uniform(0.7, 1.3, 2))])
        mix[1:] += np.diag(mix)[1:, None] * rng.normal(0, 0.25, (2, 3))
        noise = _mix_channels(noise, mix)
        down, across = [(1, 1), (1, 2), (2, 2)][rng.integers(3)]
        chroma = noise[::down, ::across, 1:].repeat(down, axis=0).repeat(across, axis=1)
        noise[..., 1:] = chroma[:height, :width]
        noise = _mix_channels(noise, OPPONENT.T)
    return _unit(noise * _brightness_gain(clean, rng)) * np.float32(sigma)


def _layers(
    shape: tuple[int, ...], grain: float, coarse: float, rng: np.random.Generator
) -> Floats:
    """Unit noise: a grain of the given radius, with blotches and a little white noise."""
    height, width, channels = shape
    fine = _unit(blurred(rng.standard_normal(shape, np.float32), grain))
    small = rng.standard_normal((height // 2 + 1, width // 2 + 1, channels), np.float32)
    blotches = cv2.resize(
        blurred(small, grain * rng.uniform(0.5, 1.5) + rng.uniform(0.2, 1)), (width, height)
    )
    white = rng.standard_normal(shape, np.float32) * np.float32(rng.uniform(0, 0.55) ** 2)
    return _unit(fine + np.float32(coarse) * _unit(blotches.reshape(shape)) + white)


def _brightness_gain(clean: Floats, rng: np.random.Generator) -> Floats:
    """Tone curves put the most noise anywhere from the deep shadows to the lights."""
    level = (clean if rng.random() < 0.5 else clean.mean(axis=2, keepdims=True)) / np.float32(255)
    bump = np.exp(-(((level - rng.uniform(0, 0.8) ** 2) / rng.uniform(0.2, 0.7)) ** 2))
    floor = rng.uniform(0.2, 1)
    return np.asarray(floor + (1 - floor) * bump, np.float32)


def _detail_gain(clean: Floats, sigma: float, rng: np.random.Generator) -> Floats:
    """A camera's own noise reduction calms flat areas, and leaves the noise around detail."""
    luma = clean.mean(axis=2, keepdims=True)
    detail = blurred(np.abs(luma - blurred(luma, 2)), 2)
    return np.asarray(1 + rng.uniform(0, 1.5) * detail / (detail + 0.5 * sigma + 0.1), np.float32)


def _mix_channels(image: Floats, matrix: Pixels) -> Floats:
    return np.asarray(cv2.transform(image, matrix), np.float32)


def _unit(noise: Pixels) -> Floats:
    return np.asarray(noise / np.float32(np.sqrt(np.mean(noise**2)) + 1e-9), np.float32)
