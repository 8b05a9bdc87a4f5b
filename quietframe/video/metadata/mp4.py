"""The boxes of an MP4 or MOV that FFmpeg passes over.

Those that are known to stay true in another file are carried over. Any other is named, since it
may point at bytes of the old file, or vouch for its pictures.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from ...imaging.formats.boxes import Box, box, boxes

_MOST_BYTES, _MOST_TEXT = 2**24, 1024
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_SPHERICAL = bytes.fromhex("ffcc8263f8554a938814587a02521fdd")
_PADDING = (b"free", b"skip", b"wide")
# The file's structure, and what FFmpeg reads as tags and chapters.
_HANDLED = re.compile(
    rb"ftyp|styp|mdat|moof|mfra|sidx|ssix|prft|pdin|pnot|PICT|mvhd|mvex|iods|tkhd|tref|edts|mdia"
    rb"|tapt|load|trgr|meta|name|loci|chpl|hnti|hinf|kind|WLOC|LOOP|SelO|AllF|cprt|keyw|desc"
    rb"|\xa9(?:nam|ART|aut|alb|day|cmt|inf|des|xyz|mak|mod|swr|too|enc|gen|cpy|wrt|grp|lyr)"
)
# Dashcams hide data in padding, behind a tag or as boxes.
_HIDDEN = re.compile(rb"([A-Z]{3}[A-Z ])[^ -~]|\0...([a-z ]{4})", re.DOTALL)
# From a track to the description of its pictures, with the bytes that precede each one's boxes.
_TO_DESCRIPTION = ((b"mdia", 0), (b"minf", 0), (b"stbl", 0), (b"stsd", 8), (None, 78))


@dataclass
class Extras:
    """Whole boxes, by where they go."""

    xmp: bytes = b""
    track: bytes = b""
    description: bytes = b""
    texts: dict[bytes, bytes] = field(default_factory=dict)
    """QuickTime's tags, by name."""
    gps_version: bytes = b""
    fixes: list[Box] = field(default_factory=list)
    """The blocks that a dashcam's ``gps `` box lists."""
    others: list[str] = field(default_factory=list)

    def movable(self) -> list[str]:
        names = ["the XMP"] * bool(self.xmp) + ["the GPS track"] * bool(self.fixes)
        return names + [_name(name) for name in self.texts]

    def stripped(self) -> "Extras":
        """Only what decides how the picture is shown."""
        return Extras(track=self.track, description=self.description)


def survey(file: BinaryIO) -> Extras:
    extras, size = Extras(), file.seek(0, 2)
    for parent, found in _leaves(file, Box(b"", 0, 0, size)):
        start, small = found.read(file, 16), found.end - found.body <= _MOST_BYTES
        if found.name == b"mdia" and _is_video(file, parent):
            for inner in _children(file, _descend(file, parent)[-1], _TO_DESCRIPTION[-1][1]):
                if inner.name in (b"st3d", b"sv3d") and len(extras.description) < _MOST_BYTES:
                    extras.description += box(inner.name, inner.read(file, _MOST_BYTES))
        elif _HANDLED.fullmatch(found.name):
            continue
        elif found.name in _PADDING:
            if (tag := _HIDDEN.match(start)) and not _HANDLED.fullmatch(tag[1] or tag[2]):
                extras.others.append(_name(tag[1] or tag[2]))
        elif small and (found.name == b"XMP_" or (found.name, start) == (b"uuid", _XMP)):
            prefix = _XMP if found.name == b"XMP_" else b""
            extras.xmp = box(b"uuid", prefix + found.read(file, _MOST_BYTES))
        elif small and (found.name, start) == (b"uuid", _SPHERICAL):
            extras.track = box(b"uuid", found.read(file, _MOST_BYTES))
        elif re.fullmatch(rb"\xa9\w{3}", found.name) and found.end - found.body <= _MOST_TEXT:
            extras.texts[found.name] = box(found.name, found.read(file, _MOST_TEXT))
        elif found.name == b"gps " and (fixes := _fixes(file, found, size)) is not None:
            extras.gps_version, extras.fixes = start[:4], fixes
        else:
            extras.others.append(_name(found.name))
    if extras.fixes:
        extras.others = [name for name in extras.others if name != _name(b"GPS ")]
    return extras


def graft(extras: Extras, source: BinaryIO, output: BinaryIO) -> None:
    """Add to a file that FFmpeg has just written. Its ``moov`` is last, so no sample moves."""
    *_, last = boxes(output, 0, output.seek(0, 2))
    header, *rest = _children(output, last)
    track = next(found for found in rest if _is_video(output, found))
    chain = [last, *_descend(output, track)]
    output.seek(last.start)
    movie = bytearray(output.read())

    output.seek(last.start)
    output.write(extras.xmp)
    index = bytearray(extras.gps_version + len(extras.fixes).to_bytes(4))
    for fix in extras.fixes:
        block = box(b"free", fix.read(source, _MOST_BYTES))
        # The index cannot point past 4 GB. Readers also search for the blocks.
        index += struct.pack(">II", output.tell() if output.tell() < 2**32 else 0, len(block))
        output.write(block)
    gps = box(b"gps ", bytes(index)) if extras.fixes else b""

    # FFmpeg ends with the user data, which names it. ExifTool wants GPS before the tracks.
    for parents, place, added in (  # From the back, so that no place moves before its turn.
        ([last, rest[-1]], last.end, b"".join(extras.texts.values())),
        (chain[:2], track.end, extras.track),
        (chain, chain[-1].end, extras.description),
        ([last], header.end, gps),
    ):
        movie[place - last.start : place - last.start] = added
        for parent in parents:
            at = parent.start - last.start
            movie[at : at + 4] = (int.from_bytes(movie[at : at + 4]) + len(added)).to_bytes(4)
    output.write(movie)


def _leaves(file: BinaryIO, parent: Box, depth: int = 0) -> Iterator[tuple[Box, Box]]:
    """Each box down to the tracks' user data, with its parent. What is left over has no name."""
    end = parent.body
    for found in boxes(file, parent.body, parent.end):
        if found.end > parent.end:
            if _HANDLED.fullmatch(found.name) or found.name == b"moov":
                return  # The file is cut off, which is told elsewhere.
            break
        end = found.end
        if found.name in (b"moov", b"trak", b"udta") and depth < 3:
            yield from _leaves(file, found, depth + 1)
        elif found.name.strip(b"\0"):
            yield parent, found
    rest = Box(b"", end, end, parent.end)
    if not depth and parent.end - end >= 8 and any(rest.read(file, 4096)):
        yield parent, rest


def _children(file: BinaryIO, parent: Box, skip: int = 0) -> Iterator[Box]:
    return (box for box in boxes(file, parent.body + skip, parent.end) if box.end <= parent.end)


def _descend(file: BinaryIO, track: Box) -> list[Box]:
    """The track, and the boxes within it as far as they lead to its description."""
    chain, skip = [track], 0
    for name, next_skip in _TO_DESCRIPTION:
        inner = (found for found in _children(file, chain[-1], skip) if name in (None, found.name))
        if not (found := next(inner, None)):
            break
        chain.append(found)
        skip = next_skip
    return chain


def _is_video(file: BinaryIO, track: Box) -> bool:
    return track.name == b"trak" and any(
        found.name == b"hdlr" and found.read(file, 12)[8:] == b"vide"
        for media in _descend(file, track)[1:2]
        for found in _children(file, media)
    )


def _fixes(file: BinaryIO, index: Box, size: int) -> list[Box] | None:
    """``None`` unless the box is a list of blocks in the file, as Novatek's chips write."""
    table = index.read(file, _MOST_BYTES)
    count = int.from_bytes(table[4:8])
    if not 8 + 8 * count <= len(table):
        return None
    places = struct.iter_unpack(">II", table[8 : 8 + 8 * count])
    fixes = [Box(b"free", at, at + 8, at + length) for at, length in places if at and length]
    if sum(fix.end - fix.start for fix in fixes) > size:
        return None
    whole = all(fix.body < fix.end <= size and fix.read(file, 4) == b"GPS " for fix in fixes)
    return fixes if whole else None


def _name(name: bytes) -> str:
    if not re.fullmatch(rb"[ -~\xa9]{4}", name):
        return "the data after the last box"
    text = name.decode("latin-1")
    return f"the {'GPS data in the ' * ('gps' in text.lower())}{text!r} box"
