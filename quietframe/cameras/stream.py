"""The public face of a fixed camera."""

import threading
from typing import Unpack

from ..arrays import Pixels
from ..options import Options, StreamKeywords
from ..results import Result
from ..settings import Settings
from .camera import Camera


class Stream:
    """Denoises one fixed camera's frames, in order.

    λ is held and checked until the noise changes, and still areas are averaged with earlier frames
    unless ``fuse`` is false. The other options are those of ``denoise``.
    """

    def __init__(
        self,
        *,
        fuse: bool = True,
        settings: Settings | None = None,
        threads: int | None = None,
        **options: Unpack[StreamKeywords],
    ) -> None:
        self._options = Options.parse({**options, "fuse": fuse})
        self._settings = Settings.for_call(settings, threads)
        self._camera = Camera()
        self._turn = threading.Lock()

    def denoise(self, frame: Pixels) -> Result:
        """Denoise the next frame."""
        with self._turn:
            return self._camera.denoise(frame, self._options, self._settings)

    def reset(self) -> None:
        """Forget the earlier frames. A cut or a change of size does so by itself."""
        with self._turn:
            self._camera = Camera()
