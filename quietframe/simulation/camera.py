"""A physical camera: light, a sensor, the camera's own processing, and its codec."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from ..imaging.blur import blurred
from .codecs import through_jpeg, through_video
from .demosaic import DEMOSAICS, sites
from .reduction import REDUCTIONS

_YCC = np.array(
    [[0.299, 0.587, 0.114], [-0.1687, -0.3313, 0.5], [0.5, -0.4187, -0.0813]], np.float32
)


@dataclass(frozen=True)
class Camera:
    """The defaults are a raw converter, which adds no processing of its own."""

    photons: float
    """Electrons that white gives in a green pixel."""
    read_noise: float = 2.0
    """In electrons."""
    banding: tuple[float, float] = (0.0, 0.0)
    """Noise shared by a row, and by a column, as a share of the read noise."""
    infrared: bool = False
    """Night mode: every pixel sees the same light, and the picture is grey."""
    balance: tuple[float, float] = (2.0, 1.7)
    """The gains of red and blue."""
    bleed: tuple[float, ...] = (0.4, 0.1, 0.2, 0.3, 0.05, 0.5)
    """What the colour matrix takes from each colour's two others, row by row."""
    clips_raw: bool = True
    raw_reduction: float = 0.0
    demosaic: str = "malvar"
    gamma: float = 2.4
    toe: float = 0.003
    """The light below which the tone curve is nearly straight."""
    black: float = 0.0
    """The level that is pulled down to 0. Below 0, black is lifted."""
    white: float = 255.0
    """The level that is pushed up to 255."""
    reduction: str = "none"
    reduction_size: float = 1.0
    """As a multiple of the noise on a grey card."""
    chroma_blur: float = 0.0
    sharpening: tuple[float, float] = (0.0, 1.0)
    """Amount and radius."""
    zoom: float = 1.0
    """Output pixels for each of the sensor's, along a side."""
    chroma_step: tuple[int, int] = (1, 1)
    """Rows and columns that repeat one chroma sample."""
    codec: str | None = None
    quantiser: int = 24
    coded_frames: int = 1
    """Frames coded up to the one that is shown: more than 1 makes it a predicted frame."""

    def shoot(self, scene: Floats, rng: np.random.Generator) -> Floats:
        """One 8-bit frame of an H×W×C scene that is given as sRGB on 0–255."""
        light = self._light(scene)
        frames = [
            np.rint(self._develop(self._sense(light, rng), scene.shape, 1)).astype(np.uint8)
            for _ in range(self.coded_frames)
        ]
        if self.codec == "jpeg":
            frames = [through_jpeg(frames[-1], int(np.clip(150 - 2.9 * self.quantiser, 30, 98)))]
        elif self.codec:
            frames = through_video(frames, self.codec, self.quantiser)
        return frames[-1].astype(np.float32)

    def ideal(self, scene: Floats) -> Floats:
        """The mean of many raw frames, developed, with no codec."""
        light = self._light(scene)
        if self.clips_raw:
            light += self._clipping_lift(light * self.photons) / self.photons
        # On a noisy frame, noise reduction flattens faint detail less than on a clean one.
        return self._develop(light, scene.shape, 0.4)

    @cached_property
    def _card_noise(self) -> float:
        plain = replace(
            self, reduction="none", sharpening=(0, 1), zoom=1, codec=None, coded_frames=1
        )
        card = plain.shoot(np.full((24, 24, 3), 90, np.float32), np.random.default_rng(0))
        return float(card.mean(axis=2).std())

    @cached_property
    def _gains(self) -> Floats:
        return np.array([1, 1, 1] if self.infrared else np.insert(self.balance, 1, 1), np.float32)

    @cached_property
    def _matrix(self) -> Pixels:
        matrix = np.zeros((3, 3), np.float32)
        matrix[~np.eye(3, dtype=bool)] = np.negative(self.bleed)
        return np.asarray(matrix + np.diag(1 - matrix.sum(axis=1)))

    @cached_property
    def _curve_ends(self) -> Pixels:
        return np.array([self.toe, 1 + self.toe], np.float32) ** np.float32(1 / self.gamma)

    def _clipping_lift(self, electrons: Floats) -> Floats:
        """What a pixel's mean gains because read noise cannot take it below zero."""
        counts, means = np.arange(40), np.linspace(1e-3, 5, 24) ** 2
        read = self.read_noise * math.hypot(1, *self.banding)
        lifts = [
            read * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            - read * z * math.erfc(z / 2**0.5) / 2
            for z in counts / read
        ]
        chances = np.exp(
            np.outer(np.log(means), counts) - means[:, None] - np.log(counts.clip(1)).cumsum()
        )
        return np.asarray(np.interp(electrons, means, chances @ lifts, right=0), np.float32)

    def _light(self, scene: Floats) -> Floats:
        """The mosaic that the sensor would see without noise, with white at 1."""
        size = [max(8, round(side / self.zoom)) for side in scene.shape[1::-1]]
        rgb = _resized(np.repeat(scene, 3 // scene.shape[2], axis=2), size).clip(0, 255)
        low, high = self._curve_ends
        linear = (low + rgb * ((high - low) / 255)) ** np.float32(self.gamma) - np.float32(self.toe)
        if self.infrared:
            return np.asarray(linear.clip(0) @ np.array([0.5, 0.35, 0.15], np.float32))
        sensed = cv2.transform(linear, np.linalg.inv(self._matrix * self._gains))
        return np.asarray(np.einsum("hwc,hwc->hw", sensed, sites(size[1], size[0])).clip(0))

    def _sense(self, light: Floats, rng: np.random.Generator) -> Floats:
        rows, columns = light.shape
        read = rng.standard_normal(light.shape, np.float32)
        read += self.banding[0] * rng.standard_normal((rows, 1), np.float32)
        read += self.banding[1] * rng.standard_normal(columns, np.float32)
        electrons = rng.poisson(light * self.photons).astype(np.float32) + self.read_noise * read
        return np.asarray(electrons / self.photons, np.float32)

    def _develop(self, raw: Floats, shape: tuple[int, ...], reducing: float) -> Floats:
        raw = raw.clip(0 if self.clips_raw else None, 1.5)
        for site in np.ndindex(2, 2) if self.raw_reduction else ():
            plane = raw[site[0] :: 2, site[1] :: 2]
            plane += reducing * self.raw_reduction * (cv2.medianBlur(plane.copy(), 3) - plane)
        balanced = raw * (sites(*raw.shape) @ self._gains)
        rgb = DEMOSAICS[self.demosaic](balanced.clip(None, 1.2))
        linear = (rgb if self.infrared else cv2.transform(rgb, self._matrix)).clip(0, 1)
        low, high = self._curve_ends
        toned = ((linear + np.float32(self.toe)) ** np.float32(1 / self.gamma) - low) / (high - low)
        ycc = cv2.transform(toned * 255, _YCC)
        luma = self._finish_luma(np.ascontiguousarray(ycc[..., 0]), reducing)
        if self.infrared or shape[2] == 1:
            return _resized(luma, shape[1::-1])[..., None].clip(0, 255)
        chroma = blurred(ycc[..., 1:], self.chroma_blur) if self.chroma_blur else ycc[..., 1:]
        ycc = _resized(np.dstack([luma, chroma]), shape[1::-1])
        down, across = self.chroma_step
        repeated = ycc[::down, ::across, 1:].repeat(down, axis=0).repeat(across, axis=1)
        ycc[..., 1:] = repeated[: shape[0], : shape[1]]
        return np.asarray(cv2.transform(ycc, np.linalg.inv(_YCC)).clip(0, 255), np.float32)

    def _finish_luma(self, luma: Pixels, reducing: float) -> Floats:
        if self.reduction != "none":
            size = reducing * self.reduction_size * self._card_noise
            luma = REDUCTIONS[self.reduction](luma, size)
        amount, radius = self.sharpening
        if amount:
            luma = luma + amount * (luma - blurred(luma, radius))
        return np.asarray((luma - self.black) * (255 / (self.white - self.black)), np.float32)


def _resized(image: Pixels, size: list[int] | tuple[int, ...]) -> Floats:
    if tuple(size) == image.shape[1::-1]:
        return np.asarray(image, np.float32)
    method = cv2.INTER_CUBIC if size[0] > 0.7 * image.shape[1] else cv2.INTER_AREA
    return np.asarray(cv2.resize(image, size, interpolation=method), np.float32)
