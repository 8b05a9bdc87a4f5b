"""The pages of a TIFF file, from its tags alone."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ....settings import Settings
from ...picture import Size
from .. import exif, ifd
from ..faults import corrupt, truncated, unsupported
from . import stacks

MIN_IS_WHITE, MIN_IS_BLACK, RGB, PALETTE, CMYK, YCBCR = 0, 1, 2, 3, 5, 6
_SUBFILE_TYPE, _WIDTH, _HEIGHT, _BITS, _PHOTOMETRIC, _SAMPLES = 254, 256, 257, 258, 262, 277
_TILE_WIDTH, _TILE_HEIGHT, _SUB_PAGES, _SAMPLE_FORMAT = 322, 323, 330, 339
_DEPTH, _TILE_DEPTH, _MAKE, _DNG_VERSION = 32997, 32998, 271, 50706
_COMPRESSION, _STRIP_OFFSETS = 259, 273
_OFFSETS_AND_COUNTS = ((273, 279), (324, 325))
_REDUCED, _MASK = 1, 4
_RAW_PHOTOMETRICS = (32803, 34892)
_MAX_TILE_PADDING = 4096 * 4096


class Directory(NamedTuple):
    number: int
    entries: dict[int, ifd.Entry]
    size: Size
    """Upright."""
    has_extras: bool
    """Previews, pyramid levels or masks hang from it or follow it."""
    shift: int = 0
    """How far this page's samples lie behind those that the tags point to."""


def directories(reader: ifd.Reader, settings: Settings) -> list[Directory]:
    """The real pages, without previews and masks. Stops once past the page limit."""
    found = list(islice(_walk(reader), settings.max_pages + 1))
    if len(found) == 1:
        return list(islice(_unstacked(reader, found[0]), settings.max_pages + 1))
    return found


def _unstacked(reader: ifd.Reader, first: Directory) -> Iterator[Directory]:
    """A stack may have tags for its first page only, and the other pages straight after it."""
    yield first
    entries = first.entries
    if not (note := entries.get(stacks.DESCRIPTION)):
        return
    samples = first.size.width * first.size.height * reader.number(entries, _SAMPLES, 1)
    pages = stacks.stated_pages(reader.data[note.start : note.end], samples)
    bits = reader.number(entries, _BITS, 1)
    # An editor that saves one page of a stack keeps its description, and often compresses it.
    if pages == 1 or reader.number(entries, _COMPRESSION, 1) != 1:
        return
    if bits % 8 or _STRIP_OFFSETS not in entries:
        raise unsupported("A tiled or bit-packed TIFF stack with one set of tags")
    step = samples * bits // 8
    if reader.number(entries, _STRIP_OFFSETS) + pages * step > len(reader.data):
        raise truncated(
            "TIFF", f"it has fewer than the {pages:,} pages that its description states"
        )
    shared = {tag: at for tag, at in entries.items() if tag not in stacks.FIRST_PAGE_ONLY}
    for page in range(1, pages):
        yield first._replace(entries=shared, shift=page * step)


def _walk(reader: ifd.Reader) -> Iterator[Directory]:
    # A preview may come before its page, and counts as the picture when there is nothing else.
    pending, preview = None, None
    for number, (entries, _) in enumerate(reader.chain()):
        minor = reader.number(entries, _SUBFILE_TYPE) & (_REDUCED | _MASK)
        if (
            _DNG_VERSION in entries
            or reader.number(entries, _PHOTOMETRIC) in _RAW_PHOTOMETRICS
            or (minor and _SUB_PAGES in entries and _MAKE in entries)
        ):
            raise unsupported("Camera RAW (DNG, NEF, ARW and the like)")
        if not minor:
            if pending:
                yield pending
            extras = _SUB_PAGES in entries or preview is not None
            pending = Directory(number, entries, _checked_size(reader, entries), extras)
        elif pending:
            pending = pending._replace(has_extras=True)
        else:
            preview = preview or (number, entries)
    if pending:
        yield pending
    elif preview:
        yield Directory(*preview, _checked_size(reader, preview[1]), number > 0)


def _checked_size(reader: ifd.Reader, entries: dict[int, ifd.Entry]) -> Size:
    def number(tag: int, default: int = 0) -> int:
        return reader.number(entries, tag, default)

    size, photometric = Size(number(_WIDTH), number(_HEIGHT)), number(_PHOTOMETRIC, MIN_IS_BLACK)
    if photometric not in (MIN_IS_WHITE, MIN_IS_BLACK, RGB, PALETTE, CMYK, YCBCR):
        space = "Lab" if photometric in (8, 9, 10) else f"type {photometric}"
        raise unsupported(f"TIFF in {space} colour")
    if number(_SAMPLES) > (5 if photometric == CMYK else 4):
        raise unsupported(f"TIFF with {number(_SAMPLES)} channels")
    if number(_DEPTH) > 1 or number(_TILE_DEPTH) > 1:
        raise unsupported("A TIFF volume")
    if number(_SAMPLE_FORMAT) > 4 or number(_BITS) > (64 if number(_SAMPLE_FORMAT) == 3 else 32):
        raise unsupported("TIFF with complex or 64-bit integer samples")
    tile = number(_TILE_WIDTH), number(_TILE_HEIGHT)
    if tile[0] * tile[1] > 2 * size.width * size.height + _MAX_TILE_PADDING:
        raise corrupt("TIFF", "its tiles are far larger than the picture")
    for offsets, counts in _OFFSETS_AND_COUNTS:
        if offsets in entries and counts in entries:
            starts, lengths = reader.numbers(entries[offsets]), reader.numbers(entries[counts])
            if len(starts) != len(lengths) or not len(starts):
                raise corrupt("TIFF", "its list of strips or tiles is malformed")
            if (starts.astype(float) + lengths).max() > len(reader.data):
                raise truncated("TIFF")
    turn = number(exif.ORIENTATION)
    return size.upright(turn if turn <= 8 else 1)
