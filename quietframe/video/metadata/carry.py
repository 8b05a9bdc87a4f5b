"""One rule for all metadata: whatever the input had and the finished output lacks is named."""

import io
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import av

from ...results import Notice
from ..reading import Clip
from . import avi, mp4, side_data
from .tags import lost_tags, source_tags

_MOST_NAMED = 20
_PART_HEADER = re.compile(rb"^(?!content-)([\w-]+):", re.IGNORECASE | re.MULTILINE)


def carry_over(
    clip: Clip,
    first: av.VideoFrame,
    attached: Iterable[str],
    target: Path | bytearray,
    container: str,
    strip: bool,
) -> list[Notice]:
    """Add what FFmpeg does not write to the closed ``target``, then read it back.

    ``attached`` is what came with the clip's frames. Of a pipe, ``target`` is the beginning.
    """
    lost = _add_to_file(clip, first, target, container, strip) if isinstance(target, Path) else []
    lost += ["the ICC profile"] * clip.shed_profile
    file = f"file:{target.absolute()}" if isinstance(target, Path) else io.BytesIO(target)
    with av.open(file, "r", container, metadata_errors="replace") as written:
        frames = islice(written.decode(video=0), 1)
        arrived = {name for frame in frames for name in side_data.attached(frame)}
        if not strip:
            lost += lost_tags(clip, written) + _part_headers(clip)
    lost += [n for n in attached if n not in arrived and not (strip and n in side_data.PRIVATE)]
    return _named(lost)


def left_in_clip(clip: Clip) -> list[Notice]:
    """What a still cannot take with it, besides sound and tags. A place may be among it."""
    lost = [f"the {s.type} track" for s in clip.container.streams if s.type in ("data", "subtitle")]
    if "mov" in clip.container.format.name and isinstance(clip.source, Path):
        with clip.source.open("rb") as file:
            extras = replace(mp4.survey(file), texts={})
        lost += extras.movable() + extras.others
    return _named(lost)


def _named(lost: list[str]) -> list[Notice]:
    names = list(dict.fromkeys(lost))
    if not names:
        return []
    more = f", and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return [Notice("metadata_dropped", f"Not kept: {'; '.join(names[:_MOST_NAMED])}{more}.")]


def _add_to_file(
    clip: Clip, first: av.VideoFrame, target: Path, container: str, strip: bool
) -> list[str]:
    """Returns what the input's boxes or chunks hold and the output's do not."""
    kind, date = clip.container.format.name, source_tags(clip).get("creation_time")
    # The containers that come through a pipe have no boxes or chunks.
    file = clip.source.open("rb") if isinstance(clip.source, Path) else io.BytesIO()
    with file as source, target.open("r+b") as output:
        extras = mp4.survey(source) if "mov" in kind else mp4.Extras()
        lost = avi.survey(source, dated=bool(date)) if kind == "avi" else extras.others
        if strip:
            extras, lost, date = extras.stripped(), [], None
        if container in ("mp4", "mov"):
            extras.description += side_data.hdr_boxes(first)
            mp4.graft(extras, source, output)
            return lost
        if container == "avi" and date:
            avi.write_date(output, date)
        return extras.movable() + lost


def _part_headers(clip: Clip) -> list[str]:
    """What a multipart stream says of each frame, such as its time."""
    text, jpeg, _ = clip.start.partition(b"\xff\xd8\xff")
    if clip.container.format.name != "mjpeg" or not jpeg:
        return []
    part = re.split(rb"\n\r?\n", text.strip())[-1]
    return [f"the frames' {name.decode()} headers" for name in _PART_HEADER.findall(part)]
