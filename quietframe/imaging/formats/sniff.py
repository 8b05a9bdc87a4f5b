"""Tell from the first bytes what a file is. Names and media types play no part."""

import re

from ...errors import QuietframeError
from . import FORMATS, READ, ReadFormat
from .faults import READABLE, truncated, unsupported

_OTHER_IMAGES = {
    "Camera RAW": rb"II\*\x00....CR\x02|IIR[OS]|MMOR|IIU\x00|FUJIFILMCCD|FOVb|\x00MRM"
    rb"|II\x1a\x00\x00\x00HEAP|....ftypcrx ",
    "GIF": rb"GIF8[79]a",
    "JPEG 2000": rb"\x00\x00\x00\x0cjP  |\xff\x4f\xff\x51",
    "JPEG XL": rb"\xff\x0a|\x00\x00\x00\x0cJXL ",
    "JPEG XR": rb"II\xbc",
    "Photoshop (PSD)": rb"8BPS",
    "OpenEXR": rb"v/1\x01",
    "Radiance HDR": rb"#\?(?:RADIANCE|RGBE)",
    "DICOM": rb".{128}DICM",
    "FITS": rb"SIMPLE  =",
    "QOI": rb"qoif",
    "DDS": rb"DDS \x7c",
    "A PGM/PPM saved as UTF-16 or with a byte-order mark": rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)"
    rb"\x00?P\x00?[1-3]\x00?\s",
    "A JPEG behind blank lines": rb"\s+\xff\xd8\xff",
    "PAM": rb"P7\s",
    "PFM": rb"P[Ff]\s+\d",
    "ICO": rb"\x00\x00\x01\x00[\x01-\x20]\x00",
    "SVG": rb"(?:\xef\xbb\xbf)?\s*(?:<[?!][^>]*>\s*)*<svg",
}

_ADVICE = {
    "A JPEG behind blank lines": "Have the script that saves it begin at the bytes FF D8.",
    "FITS": "Convert it to TIFF, which keeps its values. In Python, with astropy: "
    'tifffile.imwrite("a.tif", astropy.io.fits.getdata("a.fits")).',
}

_NOT_IMAGES = {
    "a PDF document": rb"%PDF-",
    "a zip archive": rb"PK(?:\x03\x04|\x05\x06)",
    "a compressed archive": rb"\x1f\x8b|7z\xbc\xaf|Rar!|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd",
    "a tar archive": rb".{257}ustar",
    "audio": rb"RIFF....WAVE|ID3[\x02-\x04]|fLaC|OggS|....ftypM4A",
    "a video": rb"....(?:ftyp|moov|mdat)|RIFF....AVI |\x1aE\xdf\xa3|FLV\x01|0&\xb2u|DHAV|IMKH"
    rb"|DAHUA|HXV[ST]|(?![\t-~]*form-data)(?=(?:[\t-~]*\n)?--|[\t-~]*multipart/)[\t-~]+\xff\xd8\xff"
    rb"|\x00\x00\x01[\xba\xb3]|\x00\x00\x00\x01[\x09\x27\x40\x46\x67]|G[\x00\x40].{186}G",
    "a multipart body": rb"\s*--[^\r\n]+\r?\n[Cc]ontent-",
    "base64 text": rb"data:image/|/9j/|iVBORw0KGgo",
}

_TEXTS = {
    "HTML": r"(?i)<(?:!doctype html|html|head|body)\b",
    "XML": r"\A<",
    "JSON": r'\A(?:\{\s*["}]|\[\s*[\[\]{"\d-])',
}


def identify(data: bytes) -> ReadFormat:
    """The format of ``data``, or an error that says what it is instead."""
    if not data:
        raise QuietframeError("empty_body", "The file is empty: it has 0 bytes.")
    start = data[:1024]
    if _matches(_OTHER_IMAGES["Camera RAW"], start):
        raise unsupported("Camera RAW")
    for name, entry in READ.items():
        if _matches(entry.signature, start):
            return name
    for label, pattern in _OTHER_IMAGES.items():
        if _matches(pattern, start):
            raise unsupported(label, _ADVICE.get(label, READABLE))
    for label, magic in (("JPEG", b"\xff\xd8"), ("PNG", b"\x89PNG\r\n\x1a")):
        if len(data) > 1 and magic.startswith(data):
            raise truncated(label)
    raise QuietframeError("not_an_image", f"The file is {_kind(start)}, not an image. {READABLE}")


def is_image(start: bytes) -> bool:
    """Whether a file begins as an image does, of a kind that is read or not."""
    read = (entry.signature for entry in READ.values())
    return any(_matches(pattern, start) for pattern in (*read, *_OTHER_IMAGES.values()))


def becomes_png(start: bytes) -> bool:
    """Whether a file begins as an image of a kind that is read and not written."""
    return any(_matches(READ[name].signature, start) for name in READ if name not in FORMATS)


def starts_video(start: bytes) -> bool:
    return _kind(start) == "a video"


def _matches(pattern: bytes, start: bytes) -> bool:
    return re.match(pattern, start, re.DOTALL) is not None


def _kind(start: bytes) -> str:
    for label, pattern in _NOT_IMAGES.items():
        if _matches(pattern, start):
            return label
    encoding = "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = start.decode(encoding, "replace").strip()
    if re.search(r"[\x00-\x08\x0e-\x1a]", text) or text.count("\ufffd") > len(text) / 4:
        return "binary data of an unknown kind"
    return next((label for label, pattern in _TEXTS.items() if re.search(pattern, text)), "text")
