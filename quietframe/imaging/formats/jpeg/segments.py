"""The structure of a JPEG file: its segments, its scans and where the picture ends."""

import re
import struct
from dataclasses import dataclass, field
from math import ceil

from ...picture import Block, Size
from ..faults import corrupt, truncated, unsupported

START, END = b"\xff\xd8", b"\xff\xd9"
APP0, APP1, APP2, APP14 = b"\xe0", b"\xe1", b"\xe2", b"\xee"
JFIF, ADOBE = b"JFIF\0", b"Adobe"
_SOI, _EOI, _SOS, _DRI, _COM = 0xD8, 0xD9, 0xDA, 0xDD, 0xFE
_FRAMES = {0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA}
_OTHER_FRAMES = {0xC5, 0xC6, 0xC7, 0xCB, 0xCD, 0xCE, 0xCF}
_TABLES = {0xC4, 0xCC, 0xDB, _DRI}
_JPEG_LS = 0xF7
_MAX_SEGMENTS = 20_000
# Each scan is a pass over the whole picture. Encoders write about ten.
_MAX_SCANS = 200

# Not a stuffed zero, a restart marker or fill.
_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")


@dataclass
class Layout:
    """A JPEG taken apart."""

    size: Size = field(default_factory=lambda: Size(0, 0))
    frame: int = 0
    bits: int = 8
    sampling: dict[int, tuple[int, int]] = field(default_factory=dict)
    components: int = 0
    metadata: list[Block] = field(default_factory=list)
    coding: list[bytes | memoryview] = field(default_factory=list)
    """The frame header, tables and scans, in order."""
    scans: int = 0
    last_scan: memoryview = field(default_factory=lambda: memoryview(b""))
    restarts_due: int = 0
    """The number of restart markers in the last scan, when it is whole."""
    precision_left: dict[tuple[int, int], int] = field(default_factory=dict)
    """For each component and coefficient seen, the low bits that no scan has given yet."""
    ended: bool = False
    end: int = 0

    @property
    def progressive(self) -> bool:
        return self.frame in (0xC2, 0xCA)

    @property
    def arithmetic(self) -> bool:
        return self.frame in (0xC9, 0xCA)

    @property
    def covered(self) -> bool:
        """Every coefficient has been in some scan."""
        return len(self.precision_left) >= 64 * len(self.sampling) > 0

    @property
    def finished(self) -> bool:
        return self.covered and not any(self.precision_left.values())

    def payloads(self, marker: bytes, prefix: bytes) -> list[bytes]:
        return [
            bytes(body[len(prefix) :])
            for name, body in self.metadata
            if name == marker and body[: len(prefix)] == prefix
        ]

    def colour_markers(self) -> list[Block]:
        """The segments that tell YCbCr from RGB and YCCK from CMYK, less any thumbnail."""
        jfif = [Block(APP0, JFIF + body[:7] + b"\0\0") for body in self.payloads(APP0, JFIF)]
        adobe = [Block(APP14, ADOBE + body[:7]) for body in self.payloads(APP14, ADOBE)]
        return jfif[:1] + adobe[:1]


def segment(block: Block) -> bytes:
    return b"\xff" + block.name + struct.pack(">H", len(block.body) + 2) + block.body


def parse(data: bytes, *, scans: bool = True) -> Layout:
    """Walk the file, or only up to its first scan. Thumbnails inside segments are stepped over."""
    layout, view = Layout(), memoryview(data)
    position, interval = 2, 0
    for _ in range(_MAX_SEGMENTS):
        found = _MARKER.search(data, position)
        layout.end = start = found.start() if found else len(data)
        marker = data[start + 1] if found else _SOI
        if marker == _SOI and found and not layout.scans:
            position = start + 2
            continue
        position = start + 2 + int.from_bytes(data[start + 2 : start + 4])
        if marker in (_SOI, _EOI) or layout.finished or max(position, start + 4) > len(data):
            layout.ended = marker == _EOI or (layout.finished and data.find(END, start) >= 0)
            if not layout.scans:
                raise truncated("JPEG", "it ends before the picture begins")
            return layout
        body = view[start + 4 : position]
        if marker in _OTHER_FRAMES or marker == _JPEG_LS:
            raise unsupported("JPEG-LS" if marker == _JPEG_LS else "Hierarchical JPEG")
        if marker in _FRAMES:
            _read_frame(layout, marker, body)
        elif marker == _DRI:
            interval = int.from_bytes(body[:2])
        elif 0xE0 <= marker <= 0xEF or marker == _COM:
            layout.metadata.append(Block(bytes([marker]), body))
        if marker in _FRAMES or marker in _TABLES or marker == _SOS:
            layout.coding.append(view[start:position])
        if marker == _SOS:
            _read_scan(layout, body, interval)
            if not scans:
                return layout
            following = _MARKER.search(data, position)
            layout.last_scan = view[position : following.start() if following else len(data)]
            layout.coding.append(layout.last_scan)
            position += len(layout.last_scan)
    raise corrupt("JPEG", "it has too many segments")


def _read_frame(layout: Layout, marker: int, body: memoryview) -> None:
    if layout.frame or len(body) < 6 or len(body) != 6 + 3 * body[5]:
        raise corrupt("JPEG", "its frame header is malformed")
    layout.frame = marker
    layout.bits, height, width, layout.components = struct.unpack_from(">BHHB", body)
    layout.size = Size(width, height)
    layout.sampling = {body[at]: divmod(body[at + 1], 16) for at in range(6, len(body), 3)}
    if layout.components not in (1, 3, 4):
        raise unsupported(f"JPEG with {layout.components} colour components")
    if not all(1 <= factor <= 4 for pair in layout.sampling.values() for factor in pair):
        raise corrupt("JPEG", "its sampling factors are out of range")


def _read_scan(layout: Layout, body: memoryview, interval: int) -> None:
    layout.scans += 1
    if layout.scans > _MAX_SCANS:
        raise corrupt("JPEG", f"it has more than {_MAX_SCANS} scans")
    if len(body) < 6 or len(body) != 4 + 2 * body[0]:
        raise corrupt("JPEG", "a scan header is malformed")
    members = list(body[1:-3:2])
    if len(members) > 4 or any(member not in layout.sampling for member in members):
        raise corrupt("JPEG", "a scan does not match the frame header")
    first, last, low_bits = body[-3:] if layout.progressive else (0, 63, 0)
    for member in members:
        for coefficient in range(first, min(last, 63) + 1):
            layout.precision_left[member, coefficient] = low_bits % 16
    across, down = layout.sampling[members[0]] if len(members) == 1 else (1, 1)
    widest, tallest = map(max, zip(*layout.sampling.values(), strict=True))
    side = 1 if layout.frame == 0xC3 else 8
    units = ceil(layout.size.width * across / (side * widest))
    units *= ceil(layout.size.height * down / (side * tallest))
    layout.restarts_due = ceil(units / interval) - 1 if interval else 0
