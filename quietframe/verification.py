"""Checking an output against its record, which anyone may have written.

A record only ever leads to regular files, which are read and never shown. One is decoded only if
it has the recorded hash, and the work is redone within this machine's own limits.
"""

import math
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from . import __version__
from .arrays import Pixels
from .cameras.options import StillOptions
from .errors import QuietframeError
from .folders.reading import read_file, unreadable
from .folders.work import clean_file, clean_video
from .imaging.read import read_pages
from .options import Options
from .record import MAX_BYTES, File, Record, chosen_values, model_hashes, record_path
from .settings import Settings
from .video.kinds import WRITTEN

# Scores and transforms differ in their last digits between processors.
_CLOSE = 2e-3
_MISSING = "is missing. Put it beside the record, under any name"


@dataclass(frozen=True)
class Check:
    """``holds`` is ``None`` for a remark that decides nothing."""

    subject: str
    holds: bool | None
    message: str


def verify(path: Path, settings: Settings) -> Iterator[Check]:
    """Check the hashes and, if they hold, redo the work and compare it with the output."""
    record = _read(path)
    files = [*record.inputs, record.output]
    found = [_find(file, files, path.parent) for file in files]
    for number, (file, (place, same)) in enumerate(zip(files, found, strict=True)):
        role = "input" if number < len(record.inputs) else "output"
        state = "has the recorded hash" if same else "has changed" if place else _MISSING
        yield Check(role, same, f"{place or file.path} {state}.")
    if record.release != __version__:
        yield Check("release", None, f"Made by {record.release}, and checked by {__version__}.")
    installed = model_hashes(settings)
    if other := [name for name, digest in record.models.items() if installed.get(name) != digest]:
        yield Check("models", None, f"These differ here, or are absent: {', '.join(other[:8])}.")
    places = [place for place, same in found if place and same]
    if len(places) < len(files):
        return
    alike = record.release == __version__ and not other
    try:
        yield from _redo(record, places[:-1], places[-1], settings, alike)
    except QuietframeError as error:
        yield Check("pixels", False, f"The work could not be redone: {error} [{error.code}]")


def _read(path: Path) -> Record:
    try:
        with path.open("rb") as file:
            return Record.parse(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise QuietframeError("cannot_read", f"{path}: {unreadable(error)}") from None
    except QuietframeError as error:
        if not _is_file(beside := record_path(path)):
            raise
        raise QuietframeError(error.code, f"{path} is no record. Its record is {beside}.") from None


def _find(file: File, listed: list[File], folder: Path) -> tuple[Path | None, bool]:
    """Where the record says, or else beside the record under any name. And whether it is intact."""
    stated = PurePosixPath(file.path)
    named = folder / (stated.name if stated.is_absolute() else stated)
    if _is_file(named):
        if _matches(named, file):
            return named, True
        # An input and its output often share a name.
        if not any(_matches(named, other) for other in listed if other != file):
            return named, False
    with suppress(OSError):
        for beside in sorted(folder.iterdir()):
            if _is_file(beside) and _matches(beside, file):
                return beside, True
    return None, False


def _is_file(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.is_file()
    return False


def _matches(path: Path, file: File) -> bool:
    with suppress(OSError):
        return path.stat().st_size == file.size and File.at(path, path.parent).sha256 == file.sha256
    return False


def _redo(
    record: Record, inputs: list[Path], output: Path, settings: Settings, alike: bool
) -> Iterator[Check]:
    """Other values are a fault only if the release and the models are ``alike``."""
    if record.work != "still" and len(inputs) > 1:
        raise QuietframeError("invalid_record", "Only a still has several inputs.")
    if record.work == "video":
        summary, pixels = _redo_video(record, inputs[0], output, settings)
    else:
        summary, data = _redo_image(record, inputs, settings)
        pages = (read_pages(each, settings) for each in (read_file(output, settings), data))
        pixels = _compare(*pages)
    if not pixels.holds and record.options.get("camera"):
        detail = "A camera's frame starts from its earlier ones, which the record does not hold."
        raise QuietframeError("not_repeatable", detail)
    yield pixels
    if not pixels.holds:
        return
    stated = record.model_dump(mode="json")
    claims = record.chosen | {"alignment": stated["frames"]}
    claims["warnings"] = [warning.code for warning in record.warnings]
    again = chosen_values(summary) | {"alignment": summary.get("alignment", [])}
    again["warnings"] = [warning["code"] for warning in summary["warnings"]]
    # The reason is prose, with scores in it.
    if other := [n for n in claims if n != "reason" and not _agree(claims[n], again.get(n))]:
        verdict = False if alike else None
        yield Check("values", verdict, f"The record differs from the work in: {', '.join(other)}.")
    else:
        yield Check("values", True, "The work chose what the record says.")


def _redo_image(
    record: Record, inputs: list[Path], settings: Settings
) -> tuple[dict[str, Any], bytes]:
    if record.work == "still":
        from .stills import still_file

        still = still_file(inputs, StillOptions.parse(record.options), settings)
        return still.summary(), still.data
    if record.chosen.get("fused_frames", 1) != 1:
        detail = "The frame was fused with a camera's earlier ones, which the record does not hold."
        raise QuietframeError("not_repeatable", detail)
    cleaned = clean_file(inputs[0], Options.parse(record.options), settings)
    return cleaned.summary, cleaned.data


def _redo_video(
    record: Record, source: Path, output: Path, settings: Settings
) -> tuple[dict[str, Any], Check]:
    container = str(record.chosen.get("format"))
    if container not in WRITTEN.values():
        raise QuietframeError("invalid_record", "It names no container that is written.")
    options = Options.parse(record.options)
    settings = settings.model_copy(update={"threads": record.threads or settings.threads})
    with tempfile.TemporaryDirectory(prefix="quietframe-") as folder:
        again = Path(folder, "again")
        again.touch()
        summary = clean_video(source, again, again, container, options, settings).summary
        return summary, _compare(_frames(output, settings), _frames(again, settings))


def _frames(path: Path, settings: Settings) -> Iterator[Pixels]:
    import av

    from .video.planes import codable, to_pixels
    from .video.reading import open_clip

    with open_clip(path, settings) as clip:
        yield from (to_pixels(codable(f, 16)) for f in clip if isinstance(f, av.VideoFrame))


def _compare(recorded: Iterable[Pixels], redone: Iterable[Pixels]) -> Check:
    count = differing = 0
    squares = largest = 0.0
    for old, new in zip_longest(recorded, redone):
        if old is None or new is None or (old.shape, old.dtype) != (new.shape, new.dtype):
            return Check("pixels", False, "The work gives another size, depth or number of frames.")
        differ = (old != new) & ((old == old) | (new == new))  # NaN equals NaN here.
        errors = np.nan_to_num(np.abs(old[differ].astype(np.float64) - new[differ]), posinf=0)
        count, differing = count + old.size, differing + errors.size
        squares, largest = squares + errors @ errors, max(largest, errors.max(initial=0))
    if not differing:
        return Check("pixels", True, "The work gives the same pixels.")
    return Check(
        "pixels",
        False,
        f"The work gives other pixels: {differing:,} of {count:,} values differ, by at most "
        f"{largest:.4g}, and by {math.sqrt(squares / count):.3g} RMS over all.",
    )


def _agree(stated: Any, found: Any) -> bool:
    if isinstance(stated, dict) and isinstance(found, dict):
        return all(name == "reason" or _agree(stated[name], found.get(name)) for name in stated)
    if isinstance(stated, list) and isinstance(found, list):
        return len(stated) == len(found) and all(map(_agree, stated, found))
    if isinstance(stated, float) and isinstance(found, int | float):
        return math.isclose(stated, found, rel_tol=_CLOSE, abs_tol=_CLOSE)
    return bool(stated == found)
