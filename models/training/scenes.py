"""Clean crops of the training photos, varied to stand in for what cameras see."""

from pathlib import Path

import cv2
import numpy as np

from quietframe.arrays import Floats, Pixels

PATCH = 64


class Scenes:
    """The photos of one split. Folders with "validation" in their name are held out."""

    def __init__(self, data: Path, validation: bool = False) -> None:
        paths = [
            path
            for path in sorted((data / "train").rglob("*.png"))
            if ("validation" in path.parent.name) == validation
        ]
        if not paths:
            raise SystemExit(
                f"No {'validation' if validation else 'training'} PNGs in {data}/train"
            )
        self.photos = [np.asarray(cv2.imread(str(path), cv2.IMREAD_COLOR_RGB)) for path in paths]
        # Enlarged grain that is labelled clean would teach a model to keep real noise.
        self._grainless = [_remove_grain(photo) for photo in self.photos]

    def mosaic(
        self, rng: np.random.Generator, side: int, count: int, soft: bool, calm: bool
    ) -> Floats:
        """``count`` by ``count`` crops of one photo, each ``side`` pixels across.

        ``soft`` enlarges the photo, as a sensor's pixels are. ``calm`` leaves most of it flat.
        """
        index = rng.integers(len(self.photos))
        zoom = rng.uniform(1.2, 3.5) if soft else rng.choice([1, 1, rng.uniform(0.55, 1)])
        zoom *= rng.uniform(1, 3) if soft and calm else 1
        photo, crops = (self._grainless if soft else self.photos)[index], count**2
        if rng.random() < (0.5 if calm else 0.2):
            image = _crop(photo, count * side, zoom, rng)
        else:
            # Most of these photos are smooth, and it is texture that gets mistaken for noise.
            tried = int(crops * (1 if calm else rng.choice([1, 1, 1.5, 3])))
            found = [_crop(photo, side, zoom, rng) for _ in range(tried)]
            found.sort(key=lambda crop: np.abs(crop[1::8] - crop[::8]).sum())
            grid = np.reshape(found[-crops:], (count, count, side, side, 3))
            image = grid.swapaxes(1, 2).reshape(count * side, count * side, 3)
        image = np.rot90(image[::-1] if rng.random() < 0.5 else image, int(rng.integers(4)))
        if rng.random() < 0.2:
            image = image[..., rng.permutation(3)]
        image = np.ascontiguousarray(image)
        if rng.random() < 0.25:
            blurred = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.6, 1.5))
            image = image + rng.uniform(0.2, 1.2) * (image - blurred)
        return _expose(image, rng)

    def whole(self, index: int, soft: bool) -> Floats:
        """One photo at its own size, or its middle enlarged to that size."""
        if not soft:
            return self.photos[index].astype(np.float32)
        photo = self._grainless[index]
        height, width = photo.shape[:2]
        middle = photo[height // 4 : -height // 4, width // 4 : -width // 4].astype(np.float32)
        enlarged = cv2.resize(middle, (width, height), interpolation=cv2.INTER_CUBIC)
        return np.asarray(enlarged.clip(0, 255), np.float32)


def _remove_grain(photo: Pixels) -> Pixels:
    return cv2.bilateralFilter(cv2.bilateralFilter(photo, 5, 10, 2), 5, 7, 2)


def _crop(photo: Pixels, size: int, zoom: float, rng: np.random.Generator) -> Floats:
    span = min(round(size / zoom), *photo.shape[:2])
    top, left = (rng.integers(side - span + 1) for side in photo.shape[:2])
    crop = photo[top : top + span, left : left + span].astype(np.float32)
    method = cv2.INTER_CUBIC if zoom > 1 else cv2.INTER_AREA
    return np.asarray(cv2.resize(crop, (size, size), interpolation=method), np.float32)


def _expose(image: Floats, rng: np.random.Generator) -> Floats:
    draw = rng.random()
    if draw < 0.2:
        image = image * rng.uniform(0.15, 0.8) + rng.uniform(0, 15)
    elif draw < 0.35:
        image = (image - 128) * rng.uniform(0.5, 1.4) + rng.uniform(90, 150)
    return image.clip(0, 255)
