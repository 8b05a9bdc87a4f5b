import subprocess
import sys

import numpy as np
import pytest

from quietframe import Settings
from quietframe.imaging.formats import format_for_extension
from quietframe.imaging.header import inspect
from quietframe.imaging.read import read_pages
from tests.imaging.samples import (
    GREY,
    PHOTO,
    SETTINGS,
    animation,
    camera_exif,
    refusal,
    saved,
    tiff,
)

SMALL, EXIF = PHOTO[:20, :24], camera_exif(6)
FILES = {
    "jpeg": saved(SMALL, "JPEG", exif=EXIF),
    "progressive": saved(SMALL, "JPEG", progressive=True),
    "png": saved(SMALL, "PNG", exif=EXIF),
    "apng": animation([SMALL, ~SMALL], "PNG"),
    "tiff": saved(SMALL, "TIFF", exif=EXIF),
    "bigtiff": tiff(SMALL, SMALL, bigtiff=True, compression="zlib", tile=(16, 16)),
    "webp": saved(SMALL, "WEBP", exif=EXIF),
    "animated webp": animation([SMALL, ~SMALL], "WEBP", lossless=True),
    "bmp": saved(SMALL, "BMP"),
    "ppm": saved(SMALL, "PPM"),
    "plain pgm": b"P2\n# gate\n3 2\n100\n1 2 3\n4 5 6\n",
}


@pytest.mark.parametrize(
    ("file", "code", "words"),
    [
        (b"", "empty_body", "empty"),
        (b'<?xml version="1.0"?><error/>', "not_an_image", "XML"),
        (b"<!DOCTYPE html><p>Sign in", "not_an_image", "HTML"),
        (b'{"error": 401}', "not_an_image", "JSON"),
        (b"BMW parked at the gate all night", "not_an_image", "text"),
        (b"%PDF-1.7", "not_an_image", "PDF"),
        (b"PK\3\4....", "not_an_image", "zip"),
        (b"\0\0\0\x18ftypmp42\0\0\0\0", "not_an_image", "video"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1", "truncated_image", "HEIC"),
        (b"SIMPLE  =                    T", "unsupported_format", "FITS is not supported. Convert"),
        (b"--x\r\nContent-Disposition: form-data\r\n\r\n\xff\xd8\xff", "not_an_image", "multipart"),
        (saved(SMALL, "GIF"), "unsupported_format", "GIF is not supported. Quietframe reads JPEG"),
        (saved(SMALL, "JPEG2000"), "unsupported_format", "JPEG 2000"),
        (tiff(GREY, extratags=[(50706, 1, 4, b"\1\4\0\0")]), "unsupported_format", "DNG"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_by_name(file, code, words):
    error = refusal(file)
    assert error.code == code
    assert words in error.detail


@pytest.mark.parametrize("name", FILES)
def test_limits_hold_exactly_and_name_their_setting(name):
    file = FILES[name]
    pages = read_pages(file, SETTINGS)
    pixels = sum(page.shape[0] * page.shape[1] for page in pages)
    for limit, value in {"bytes": len(file), "pixels": pixels, "pages": len(pages)}.items():
        assert inspect(file, Settings(**{f"max_{limit}": value})).pages == len(pages)
        if value > 1:
            error = refusal(file, Settings(**{f"max_{limit}": value - 1}))
            assert error.code == f"too_many_{limit}"
            assert f"QUIETFRAME_MAX_{limit.upper()}" in error.detail


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_anywhere_is_called_cut_off(name):
    file = FILES[name]
    cuts = np.linspace(20, len(file) - 5, 40).astype(int)
    assert {
        refusal(file[:cut]).code for cut in cuts if cut < len(file) - 12 or "png" not in name
    } == {"truncated_image"}


def test_reading_headers_loads_no_heavy_library():
    script = (
        "import sys; from quietframe import Settings\n"
        "from quietframe.imaging.header import inspect\n"
        "for line in sys.stdin: inspect(bytes.fromhex(line), Settings())\n"
        "assert not {'numba', 'onnxruntime', 'cv2'} & set(sys.modules)"
    )
    lines = "\n".join(file.hex() for file in FILES.values())
    subprocess.run([sys.executable, "-c", script], input=lines, text=True, check=True)


def test_extensions_match_in_any_case():
    assert [format_for_extension(name) for name in (".JPG", "pgm", ".gif")] == ["jpeg", "pnm", None]
