"""A clip through a physical camera, as the 4:2:0 frames that a recorder gets."""

from dataclasses import replace

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from .camera import Camera
from .makes import long_exposure


def film(camera: Camera, scenes: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """T×H×W×3 frames before any codec, and their truth: the mean of many such takes."""
    camera, tall = replace(camera, codec=None, coded_frames=1), np.concatenate(list(scenes))
    frames = camera.shoot(tall, rng)
    truth = long_exposure(frames, camera.ideal(tall))
    shape = *scenes.shape[:3], -1
    frames, truth = (np.broadcast_to(x.reshape(shape), scenes.shape) for x in (frames, truth))
    return frames, truth


def to_i420(frames: Pixels) -> Floats:
    """T×H×W×3 RGB as T×1.5H×W planes in video's range of levels, not rounded."""
    count, height, width = frames.shape[:3]
    matrix = np.array([[65.481, 128.553, 24.966], [-37.797, -74.203, 112], [112, -93.786, -18.214]])
    tall = np.ascontiguousarray(frames, np.float32).reshape(-1, width, 3)
    luma, *chroma = cv2.split(cv2.transform(tall, np.c_[matrix / 255, [16, 128, 128]]))
    halves = (cv2.resize(c, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for c in chroma)
    planes = np.hstack([plane.reshape(count, -1) for plane in (luma, *halves)])
    return np.asarray(planes.reshape(count, height * 3 // 2, width), np.float32)


def split_i420(frames: Pixels) -> tuple[Pixels, Pixels]:
    """Views of the luma and the two chroma planes of one frame or of many."""
    *count, rows, width = frames.shape
    height = rows * 2 // 3
    chroma = frames[..., height:, :].reshape(*count, 2, height // 2, width // 2)
    return frames[..., :height, :], chroma
