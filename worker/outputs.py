"""What is kept of a cleaned file: itself, its trace, its record and a small picture."""

from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

import cv2
import numpy as np

from quietframe.arrays import Pixels
from quietframe.imaging.pixels import Frame
from quietframe.jobs.media import download_name
from quietframe.jobs.records import JobRecord
from quietframe.options import Options
from quietframe.record import File, Record, Work
from quietframe.search.trace import Trace
from quietframe.settings import Settings

THUMBNAIL_SIDE, PICTURE_SIDE = 160, 640

_RESIZABLE = (np.uint8, np.uint16, np.float32)


def kept(
    job: JobRecord,
    work: Work,
    sources: Sequence[tuple[str | None, bytes]],
    output: bytes,
    options: Options,
    summary: Mapping[str, Any],
    trace: Trace,
    settings: Settings,
) -> dict[str, bytes]:
    """A job's outputs by name. ``sources`` are its files, each with the name that it came under."""
    inputs = [File.of(_bare(name) or "input", data) for name, data in sources]
    made = File.of(_bare(download_name(job, summary["format"])), output)
    record = Record.make(work, inputs, made, options, summary, settings)
    return {"image": output, "trace": trace.model_dump_json().encode(), "record": record.encoded()}


def small_jpeg(pixels: Pixels, side: int) -> bytes:
    """For the eye only: no alpha or metadata, and deep values stretched to those in use."""
    height, width = pixels.shape[:2]
    if (scale := side / max(height, width)) < 1:
        size = max(1, round(width * scale)), max(1, round(height * scale))
        values = pixels if pixels.dtype in _RESIZABLE else pixels.astype(np.float32)
        pixels = cv2.resize(values, size, interpolation=cv2.INTER_AREA)
    levels = Frame(pixels).true_levels((slice(None), slice(None)))
    bgr = levels[..., ::-1].round().clip(0, 255).astype(np.uint8, order="C")
    return cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].tobytes()


def _bare(name: str | None) -> str:
    """A record leads `quietframe verify` to files, so it takes no folder from an upload."""
    return PureWindowsPath(name or "").name
