"""TIFF. tifffile codes the pixels; the other tags are carried over as they are."""

import struct
from copy import copy
from dataclasses import replace
from io import BytesIO
from math import prod

import numpy as np
import tifffile

from ....arrays import Pixels
from ....options import Options
from ....settings import Settings
from ... import colour
from ...picture import Page, Picture, Size
from .. import exif, ifd, samples
from ..faults import corrupt, unsupported
from . import stacks
from .pages import CMYK, MIN_IS_BLACK, MIN_IS_WHITE, PALETTE, YCBCR, Directory, directories

_DESCRIPTION, _XMP, _ICC = 270, 700, 34675
_RESOLUTION = (282, 283, 296)
# Tags about how the samples are stored, and tags that point at other bytes of the old file.
_STORAGE = {
    *(254, 255, 256, 257, 258, 259, 262, 263, 266, 273, 277, 278, 279, 280, 281, 284, 288, 289),
    *(292, 293, 317, 320, 322, 323, 324, 325, 330, 332, 333, 334, 336, 338, 339, 340, 341, 347),
    *(400, *range(512, 522), 529, 530, 531, 532, 32995, 32996, 32997, 32998, 37724, 50674),
}
_JPEG_COMPRESSIONS = (6, 7, 33007, 34892)


def measure(data: bytes, settings: Settings) -> list[Size]:
    return [directory.size for directory in directories(ifd.Reader(data), settings)]


def decode(data: bytes, settings: Settings) -> Picture:
    reader = ifd.Reader(data)
    found = directories(reader, settings)
    # Microscope formats are read as plain pages, exactly as they were measured.
    with tifffile.TiffFile(BytesIO(data), is_lsm=False, is_ndpi=False, is_scanimage=False) as file:
        stored = [_stored(file, directory) for directory in found]
        pages = tuple(_page(page, reader, entry) for page, entry in zip(stored, found, strict=True))
    picture = Picture("tiff", pages, compressed=any(page.compression != 1 for page in stored))
    if any(page.photometric == CMYK for page in stored):
        picture = replace(picture, warnings=(colour.CMYK_CONVERTED,))
    if any(directory.has_extras for directory in found):
        message = "The TIFF's previews, pyramid levels or masks were left out."
        picture = picture.warn("frames_dropped", message)
    return picture


def encode(picture: Picture, options: Options) -> bytes:
    buffer = BytesIO()
    big = sum(page.pixels.nbytes for page in picture.pages) > 2**31
    # ImageJ reads an uncompressed stack as one run of samples, whatever the later pages' tags say.
    note = _raw(exif.to_tags(picture.pages[0].exif).get(_DESCRIPTION))
    stack = stacks.is_imagej(note) and not picture.compressed
    with tifffile.TiffWriter(buffer, bigtiff=big, byteorder="<") as writer:
        for page in picture.pages:
            _write_pixels(writer, page, picture.compressed, stack)
    # Each directory is written again at the end, now with the page's own tags.
    reader = ifd.Reader(buffer.getvalue())
    out, link = bytearray(reader.data), reader.word_bytes
    for page in picture.pages:
        entries, following = reader.directory(*struct.unpack_from("<" + reader.word, out, link))
        tags = reader.tags(entries)
        tags |= {
            tag: value for tag, value in exif.to_tags(page.exif).items() if tag not in _STORAGE
        }
        for tag, kind, content in ((_ICC, ifd.UNDEFINED, page.icc), (_XMP, ifd.BYTE, page.xmp)):
            if content:
                tags[tag] = ifd.Value(kind, content)
        offset, next_link = ifd.append(out, tags, big)
        struct.pack_into("<" + reader.word, out, link, offset)
        link = next_link
        out[link : link + reader.word_bytes] = out[following : following + reader.word_bytes]
    return bytes(out)


def _stored(file: tifffile.TiffFile, directory: Directory) -> tifffile.TiffPage:
    page = file.pages[directory.number].aspage()
    if directory.shift:
        page = copy(page)
        page.dataoffsets = tuple(offset + directory.shift for offset in page.dataoffsets)
    return page


def _page(stored: tifffile.TiffPage, reader: ifd.Reader, directory: Directory) -> Page:
    pixels = _samples(stored, directory.size)
    tags = reader.tags({tag: at for tag, at in directory.entries.items() if tag not in _STORAGE})
    icc, xmp = _raw(tags.pop(_ICC, None)), _raw(tags.pop(_XMP, None))
    bits = stored.bitspersample
    white, inverted = None, False
    if stored.photometric == PALETTE:
        pixels = _with_alpha(_palette(stored)[pixels[..., 0]], pixels[..., 1:])
    elif pixels.dtype.kind == "u":
        if isinstance(bits, int) and bits != 8 * pixels.itemsize:
            white = 2**bits - 1
            pixels = samples.widen(pixels, white)
        if inverted := stored.photometric == MIN_IS_WHITE and 262 in directory.entries:
            pixels = _invert(pixels, white)
    if stored.photometric == CMYK:
        if pixels.shape[2] < 4 or pixels.dtype not in (np.uint8, np.uint16):
            raise unsupported("A colour-separated TIFF other than 8- or 16-bit CMYK")
        rgb, icc = colour.cmyk_to_rgb(pixels[..., :4], icc)
        pixels = _with_alpha(rgb, pixels[..., 4:])
    elif stored.photometric == YCBCR and stored.compression not in _JPEG_COMPRESSIONS:
        pixels = colour.ycbcr_to_rgb(pixels)
    reshaped = stored.shape != pixels.shape[: len(stored.shape)] or stored.photometric == PALETTE
    note = _raw(tags.get(_DESCRIPTION))
    if stacks.is_imagej(note):
        tags |= stacks.little_endian_notes(stored)
    elif stacks.is_shape_note(note) and (reshaped or b'"truncated": true' in note):
        # tifffile's own note of the array's shape would no longer be true.
        del tags[_DESCRIPTION]
    page = Page(pixels[..., 0] if pixels.shape[2] == 1 else pixels, white, icc=icc, xmp=xmp)
    dpi = _dpi(reader, directory)
    if set(tags) <= set(_RESOLUTION) and dpi:
        tags = {}
    if extras := _extras(stored, directory, pixels.shape[2]):
        page = replace(page, extras=extras, planar=stored.planarconfig == 2)
    premultiplied = page.has_alpha and tuple(stored.extrasamples) == (1,)
    return replace(
        page, exif=exif.from_tags(tags), dpi=dpi, inverted=inverted, premultiplied=premultiplied
    )


def _extras(stored: tifffile.TiffPage, directory: Directory, channels: int) -> tuple[int, ...]:
    """What each channel after the grey or RGB is, if any is data. Untagged, a lone one is alpha."""
    if stored.photometric in (PALETTE, CMYK) or 262 not in directory.entries:
        return ()
    count = channels - (1 if stored.photometric in (MIN_IS_WHITE, MIN_IS_BLACK) else 3)
    kinds = tuple(int(kind) if kind in (1, 2) else 0 for kind in stored.extrasamples)
    if len(kinds) != count:
        kinds = (0,) * count if count > 1 else ()
    return kinds if count > 1 or 0 in kinds else ()


def _samples(stored: tifffile.TiffPage, size: Size) -> Pixels:
    """H×W×C in native byte order."""
    planes, _, height, width, channels = stored.shaped
    if stored.dtype is None or height * width != prod(size) or planes * channels > 5:
        raise corrupt("TIFF", "its tags contradict each other")
    if stored.compression != 1 and stored.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(stored.compression, "name", stored.compression)
        raise unsupported(f"TIFF with {name} compression")
    # tifffile would fill in black for what is missing.
    if len(stored.dataoffsets) < prod(stored.chunked):
        raise corrupt("TIFF", "some of its strips or tiles are missing")
    pixels = stored.asarray(squeeze=False, maxworkers=1)
    pixels = np.moveaxis(pixels[:, 0], 0, 2).reshape(height, width, -1)
    dtype = np.dtype(np.uint8) if pixels.dtype == bool else pixels.dtype.newbyteorder("=")
    return np.ascontiguousarray(pixels, dtype)


def _palette(stored: tifffile.TiffPage) -> Pixels:
    if stored.colormap is None:
        raise corrupt("TIFF", "its palette is missing")
    table: Pixels = stored.colormap.T
    # The format says 16 bits, but some writers store 8.
    return (table >> 8 if table.max() > 255 else table).astype(np.uint8)


def _with_alpha(rgb: Pixels, alpha: Pixels) -> Pixels:
    return np.dstack([rgb, alpha[..., :1].astype(rgb.dtype)]) if alpha.size else rgb


def _invert(pixels: Pixels, white: int | None) -> Pixels:
    out = pixels.copy()
    shade = out[..., 0] if out.ndim == 3 else out
    top = max(white, 255) if white else np.iinfo(out.dtype).max
    shade[...] = top - shade.clip(0, top)
    return out


def _raw(value: ifd.Value | ifd.Tags | None) -> bytes:
    return value.raw if isinstance(value, ifd.Value) else b""


def _dpi(reader: ifd.Reader, directory: Directory) -> tuple[float, float] | None:
    entries = directory.entries
    scale = {2: 1, 3: 2.54}.get(reader.number(entries, _RESOLUTION[2], 2))
    ratios = [reader.numbers(entries[tag]).tolist() for tag in _RESOLUTION[:2] if tag in entries]
    if not scale or len(ratios) < 2 or not all(len(pair) == 2 and all(pair) for pair in ratios):
        return None
    across, down = (min(scale * dots / length, 1e9) for dots, length in ratios)
    return across, down


def _write_pixels(writer: tifffile.TiffWriter, page: Page, compressed: bool, stack: bool) -> None:
    if page.inverted:
        page = replace(page, pixels=_invert(page.pixels, page.white))
    pixels, bits = page.pixels, None
    if page.white == 1 and pixels.ndim == 2:
        pixels = samples.narrow(page).astype(bool)
    elif page.white in (3, 15, 1023, 4095, 16383) and pixels.ndim == 2:
        pixels, bits, compressed = samples.narrow(page), page.white.bit_length(), False
    grey = "miniswhite" if page.inverted else "minisblack"
    alpha = (1 if page.premultiplied else 2,) if page.has_alpha else None
    writer.write(
        np.moveaxis(pixels, 2, 0) if page.planar else pixels,
        photometric=grey if page.is_grey else "rgb",
        planarconfig="separate" if page.planar else "contig" if pixels.ndim == 3 else None,
        extrasamples=page.extras or alpha,
        bitspersample=bits,
        compression="zlib" if compressed else None,
        compressionargs={"level": 1} if compressed else None,
        predictor=compressed and pixels.dtype.kind in "iu" and pixels.itemsize <= 2,
        resolution=page.dpi,
        contiguous=stack,
        metadata=None,
        software=False,
        maxworkers=1,
    )
