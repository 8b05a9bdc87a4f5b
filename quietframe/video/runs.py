"""A run of JPEG, PNG or PPM pictures in, the same out. Each keeps its format and metadata."""

import time
from collections.abc import Callable
from typing import Any

from ..cameras.camera import Camera
from ..errors import QuietframeError
from ..files import denoise_file
from ..options import Options
from ..results import Notice
from ..search.trace import Trace
from ..settings import Settings
from .inlet import Inlet
from .pictures import as_part, pictures
from .summary import Tally

_DAMAGE = ("truncated_image", "corrupt_image")


def denoise_run(
    inlet: Inlet, kind: str, send: Callable[[bytes], object], options: Options, settings: Settings
) -> tuple[dict[str, Any], Trace]:
    """Return the summary and the trace. The run is one camera's."""
    began, camera, tally = time.perf_counter(), Camera(), Tally()
    multipart = kind == "multipart" and options.format in (None, "jpeg")
    # A run has no clock but its count, so a damaged frame keeps its place where it can.
    keeps = options.format is None and not options.strip_metadata
    damaged, first = 0, None
    for number, data in enumerate(pictures(inlet, kind.replace("multipart", "jpeg")), 1):
        try:
            result = denoise_file(data, options, settings, camera=camera.denoise)
            tally.add(result, None)
            data = result.data
        except QuietframeError as error:
            if error.code not in _DAMAGE:
                raise
            damaged, first = damaged + 1, first or (number, error)
            if not keeps:
                continue
        send(as_part(data) if multipart else data)
    warnings = []
    if first:
        if not tally.frames:
            raise first[1]
        fate = "passed on uncleaned" if keeps else "left out"
        message = f"Damaged frames ({damaged:,}), first frame {first[0]:,}, were {fate}."
        warnings.append(Notice("damaged_video", message))
    seconds = round(time.perf_counter() - began, 4)
    return tally.summary(warnings) | {"seconds": seconds}, tally.trace()
