"""Clean a clip's frames in order. Each field, or colour of a mosaic, is a stream of its own."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import av
import numpy as np

from ..arrays import Pixels
from ..cameras.camera import Camera
from ..cameras.recurrence import Recurrence
from ..denoisers.temporal.planes import Picture
from ..imaging.layers import Layers, find_layers, joined
from ..imaging.pixels import Frame
from ..methods.task import Task
from ..options import Options
from ..progress import unobserved
from ..results import Result
from ..runtime.threads import usable_cores
from ..settings import Settings
from .planes import FIELDS, WHOLE, depth, levels, like, planes_of, to_pixels


class Cleaner:
    def __init__(self, options: Options, settings: Settings) -> None:
        self._options, self._settings = options, settings
        self._threads = settings.threads or usable_cores()
        self._cameras: defaultdict[tuple[int, int], Camera] = defaultdict(Camera)
        self._recurrences: defaultdict[int, Recurrence] = defaultdict(Recurrence)
        self._layers = Layers()
        self._form: tuple[object, ...] = ()

    def clean(
        self, frame: av.VideoFrame, interlaced: bool, thrift: float = 1
    ) -> tuple[av.VideoFrame, Result]:
        """A fresh frame in the layout of this ``codable`` one, and how it was cleaned.

        More ``thrift`` lets ``temporal`` do less, at a cost in quality.
        """
        parts = FIELDS if interlaced else WHOLE
        if self._form != (form := (frame.width, frame.height, frame.format.name, interlaced)):
            self._layers = Layers() if interlaced else find_layers(to_pixels(frame))
            self._form = form
            self._recurrences.clear()
        # Deep grey often fills a narrow band of its values, which the way of arrays finds.
        narrow = self._options.data_range or (depth(frame) > 8 and len(frame.planes) == 1)
        if self._options.method == "temporal" and self._layers == Layers() and not narrow:
            cleaned = like(frame)
            return cleaned, joined([self._in_planes(frame, cleaned, r, thrift) for r in parts])
        results = [self._as_array(frame, rows) for rows in parts]
        images = [(rows, r.image) for rows, r in zip(parts, results, strict=True) if r.changed]
        return like(frame, images), joined(results)

    def _as_array(self, frame: av.VideoFrame, rows: slice) -> Result:
        def clean(layer: int, pixels: Pixels) -> Result:
            camera = self._cameras[rows.start or 0, layer]
            return camera.denoise(pixels, self._options, self._settings)

        return self._layers.denoise(to_pixels(frame, rows), clean)

    def _in_planes(
        self, frame: av.VideoFrame, cleaned: av.VideoFrame, rows: slice, thrift: float
    ) -> Result:
        source, field = (
            _Planes(frame, cleaned, rows, self._options, self._settings),
            rows.start or 0,
        )
        recurrence = self._recurrences[field].after(
            source, self._options.fuse, self._threads, thrift
        )
        self._recurrences[field] = recurrence
        assert recurrence.result
        if recurrence.result.evaluations and not recurrence.result.changed:
            for target, plane in zip(planes_of(cleaned), planes_of(frame), strict=True):
                target[rows] = plane[rows]
        return recurrence.result


@dataclass
class _Planes:
    """Some rows of a frame, for the recurrent denoiser. Only the quality model sees RGB."""

    frame: av.VideoFrame
    cleaned: av.VideoFrame
    rows: slice
    options: Options
    settings: Settings

    @cached_property
    def task(self) -> Task:
        frame = Frame(to_pixels(self.frame, self.rows), 2 ** depth(self.frame) - 1)
        return Task(frame, self.options, self.settings, unobserved)

    def read(self) -> Picture:
        return Picture.read(self._own(self.frame), levels(self.frame))

    def write(self, cleaned: Picture) -> None:
        planes = self._own(self.cleaned)
        cleaned.write(planes, levels(self.frame))
        if depth(self.frame) > 8:
            for plane in planes:
                np.minimum(plane, 2 ** depth(self.frame) - 1, out=plane)

    def image(self) -> Pixels:
        return to_pixels(self.cleaned, self.rows)

    def _own(self, frame: av.VideoFrame) -> list[Pixels]:
        return [plane[self.rows] for plane in planes_of(frame)]
