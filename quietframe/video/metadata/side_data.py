"""What FFmpeg attaches to decoded frames: HDR levels, projections, captions and the like."""

import re
import struct
from collections.abc import Iterator

import av

from ...imaging.formats.boxes import box

_NAMES = {
    "DISPLAYMATRIX": "the rotation",
    "SPHERICAL": "the 360° (spherical) projection",
    "STEREO3D": "the stereo 3D layout",
    "MASTERING_DISPLAY_METADATA": "the HDR mastering display",
    "CONTENT_LIGHT_LEVEL": "the HDR light levels",
    "DYNAMIC_HDR_PLUS": "the HDR10+ data",
    "DOVI_RPU_BUFFER": "the Dolby Vision HDR data",
    "DOVI_METADATA": "the Dolby Vision HDR data",
    "A53_CC": "the closed captions",
    "ICC_PROFILE": "the ICC profile",
    "S12M_TIMECODE": "the frames' timecodes",
    "SEI_UNREGISTERED": "the camera's private data in the frames (SEI)",
    "UNKNOWN_31": "the frames' EXIF",  # AV_FRAME_DATA_EXIF, for which PyAV has no name.
}
PRIVATE = (_NAMES["SEI_UNREGISTERED"], _NAMES["UNKNOWN_31"], _NAMES["S12M_TIMECODE"])
"""Those that tell of the time, place or camera, and not of how the picture looks."""
_ABOUT_CODING = re.compile(r"PANSCAN|AFD|GOP_TIMECODE|FILM_GRAIN.*|VIDEO_.*|UNKNOWN_(?!31$).*")
_ENCODER_BANNER = re.compile(rb".{16}(?:x26[45]|Lavc|Quietframe)", re.DOTALL)
# The units of ITU-T H.264 D.2.29, in parts of one: chromaticities, then the two luminances.
_UNITS = (*[50_000] * 8, 10_000, 10_000)


def attached(frame: av.VideoFrame) -> Iterator[str]:
    """In words, everything attached that is not about the old coding."""
    for kind in frame.side_data.keys():  # noqa: SIM118 (Iterating gives other things.)
        content = bytes(frame.side_data[kind])[:32]
        if _ABOUT_CODING.fullmatch(kind.name) or _ENCODER_BANNER.match(content):
            continue
        if kind.name != "STEREO3D" or any(content[:4]):  # Its type 0 is plain 2D.
            yield _NAMES.get(kind.name, f"the {kind.name.lower().replace('_', ' ')} data")


def hdr_parameters(frame: av.VideoFrame) -> str:
    """HDR10's levels, as an ending for x264's parameters."""
    text = ""
    if display := _display(frame):
        text += ":mastering-display=G({},{})B({},{})R({},{})WP({},{})L({},{})".format(*display)
    if light := _light(frame):
        text += ":cll={},{}".format(*light)
    return text


def hdr_boxes(frame: av.VideoFrame) -> bytes:
    """The same for an MP4's description of its track, where most players look."""
    display, light = _display(frame), _light(frame)
    found = box(b"mdcv", struct.pack(">8H2I", *display)) if display else b""
    return found + (box(b"clli", struct.pack(">2H", *light)) if light else b"")


def _display(frame: av.VideoFrame) -> list[int]:
    """Green, blue, red and white, then the most and least light."""
    data = frame.side_data.get("MASTERING_DISPLAY_METADATA")
    if not data:
        return []
    # AVMasteringDisplayMetadata: ratios for red, green, blue, white, least and most; two flags.
    *terms, has_colours, has_light = struct.unpack_from("22i", bytes(data))
    if not (has_colours and has_light and all(terms[1::2])):
        return []
    ratios = zip(terms[::2], terms[1::2], _UNITS, strict=True)
    values = [round(unit * above / below) for above, below, unit in ratios]
    *colours, least, most = values
    if min(values) < 0 or max(colours) > 65535 or not least < most < 2**31:
        return []
    return [*colours[2:6], *colours[:2], *colours[6:], most, least]


def _light(frame: av.VideoFrame) -> list[int]:
    data = frame.side_data.get("CONTENT_LIGHT_LEVEL")
    return [min(nits, 65535) for nits in struct.unpack_from("2I", bytes(data))] if data else []
