"""Every image parser, on files that are cut and mutated."""

import random
from contextlib import suppress

import imagecodecs
import numpy as np
import pytest

from quietframe import QuietframeError, Settings
from quietframe.imaging.convert import check_fit
from quietframe.imaging.formats import FORMATS
from quietframe.imaging.header import inspect
from quietframe.imaging.read import read_pages, read_picture
from quietframe.imaging.write import write_picture, write_untouched
from quietframe.options import Options
from tests.imaging import test_header
from tests.imaging.formats.test_rare_kinds import run_length_bmp, stack_file
from tests.imaging.samples import PHONE_XMP, saved, tiff
from tests.imaging.test_header import SMALL
from tests.mutation import mutants

LIMITS = Settings(max_pixels=200_000)
DEEP = SMALL.astype(np.uint16) * 16
FILES = test_header.FILES | {
    "phone jpeg": saved(SMALL, "JPEG", xmp=PHONE_XMP) + saved(SMALL, "JPEG"),
    "restarts": saved(SMALL, "JPEG", restart_marker_blocks=1, comment="Gate"),
    "12-bit jpeg": bytes(imagecodecs.jpeg8_encode(DEEP, bitspersample=12)),
    "16-bit png": bytes(imagecodecs.png_encode(DEEP)),
    "imagej": stack_file(imagej=True, truncate=True, byteorder=">"),
    "channels": tiff(DEEP.transpose(2, 0, 1), photometric="minisblack", planarconfig="separate"),
    "run-length bmp": run_length_bmp(8, bytes.fromhex("0601 0000 0202 0004 03040506 0001")),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_gets_a_clear_error_or_can_be_written_and_read_again(name):
    file, rng = FILES[name], random.Random(name)
    for reach in (40, 300, len(file)):
        for mutant in mutants(file, 100, range(min(reach, len(file)))):
            try:
                header, picture = inspect(mutant, LIMITS), read_picture(mutant, LIMITS)
            except QuietframeError as error:
                assert "\n" not in error.detail
                continue
            size = len(picture.pages), *picture.pages[0].pixels.shape[:2]
            assert size == (header.pages, header.height, header.width)
            outputs = [write_picture(picture, header.format, Options(), "Quietframe")]
            with suppress(QuietframeError):
                check_fit(picture, target := rng.choice(list(FORMATS)))
                outputs += [write_untouched(mutant, picture, target, Options(strip_metadata=True))]
            for output, _ in outputs:
                pages = read_pages(output, LIMITS)
                assert (len(pages), *pages[0].shape[:2]) == size
