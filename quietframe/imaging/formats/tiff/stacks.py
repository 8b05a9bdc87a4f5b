"""Stacks from ImageJ and tifffile, whose first page's description speaks for all the pages."""

import json
import re
from contextlib import suppress
from math import prod

import tifffile

from .. import ifd

DESCRIPTION = 270
_IMAGEJ_COUNTS, _IMAGEJ_NOTES = 50838, 50839
FIRST_PAGE_ONLY = (DESCRIPTION, _IMAGEJ_COUNTS, _IMAGEJ_NOTES)


def stated_pages(description: bytes, samples_a_page: int) -> int:
    """How many pages lie one after another behind a lone directory."""
    if found := re.match(rb"ImageJ=.*?\nimages=(\d{1,12})", description, re.DOTALL):
        return max(int(found[1]), 1)
    if is_shape_note(description) and b'"truncated": true' in description:
        with suppress(ValueError, TypeError, KeyError, ArithmeticError, RecursionError):
            shape = json.loads(description.rstrip(b"\0"))["shape"]
            return max(prod(map(int, shape[:32])) // samples_a_page, 1)
    return 1


def is_shape_note(description: bytes) -> bool:
    return description.startswith(b'{"shape"')


def is_imagej(description: bytes) -> bool:
    return description.startswith(b"ImageJ=")


def little_endian_notes(page: tifffile.TiffPage) -> ifd.Tags:
    """ImageJ's labels, ranges and colour tables, which follow the byte order of their file."""
    notes = page.tags.valueof(_IMAGEJ_NOTES) if page.parent.byteorder == ">" else None
    if not isinstance(notes, dict):
        return {}
    return {
        tag: ifd.Value(ifd.BYTE if tag == _IMAGEJ_NOTES else ifd.LONG, packed)
        for tag, _, _, packed, _ in tifffile.imagej_metadata_tag(notes, "<")
    }
