"""Clean a clip's frames in order. Each field, or colour of a mosaic, is a stream of its own."""

from collections import defaultdict

import av

from ..cameras.camera import Camera
from ..imaging.layers import Layers, find_layers, joined
from ..options import Options
from ..results import Result
from ..settings import Settings
from .planes import FIELDS, WHOLE, like, to_pixels


class Cleaner:
    def __init__(self, options: Options, settings: Settings) -> None:
        self._options, self._settings = options, settings
        self._cameras: defaultdict[tuple[int, int], Camera] = defaultdict(Camera)
        self._layers, self._size = Layers(), (0, 0)

    def clean(self, frame: av.VideoFrame, interlaced: bool) -> tuple[av.VideoFrame, Result]:
        """A fresh frame in the layout of this ``codable`` one, and how it was cleaned."""
        parts = FIELDS if interlaced else WHOLE
        results = [self._part(frame, rows, number) for number, rows in enumerate(parts)]
        images = {n: result.image for n, result in enumerate(results) if result.changed}
        cleaned = like(frame, [(parts[n], image) for n, image in images.items()])
        return cleaned, joined(results)

    def _part(self, frame: av.VideoFrame, rows: slice, field: int) -> Result:
        pixels = to_pixels(frame, rows)
        if self._size != pixels.shape[:2] and rows in WHOLE:
            self._layers, self._size = find_layers(pixels), pixels.shape[:2]
        layers = self._layers if rows in WHOLE else Layers()
        return layers.denoise(
            pixels,
            lambda n, part: self._cameras[field, n].denoise(part, self._options, self._settings),
        )
