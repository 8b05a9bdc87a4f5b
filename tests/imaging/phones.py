"""HEIC files, built box by box after ISO/IEC 23008-12, since pi-heif only reads."""

import io
import struct

import av

from tests.video.clips import QUIET_X265


def box(name, *parts):
    body = b"".join(parts)
    return struct.pack(">I4s", 8 + len(body), name) + body


def _coded(pixels, layout):
    """An H.265 configuration and picture, by way of an MP4."""
    buffer = io.BytesIO()
    with av.open(buffer, "w", "mp4") as file:
        track = file.add_stream(
            "libx265", 1, {"crf": "4", "x265-params": QUIET_X265 + ":bframes=0"}
        )
        track.height, track.width = pixels.shape[:2]
        track.pix_fmt, track.codec_context.color_range = layout, 1
        track.codec_context.colorspace = 6
        file.mux([*track.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")), *track.encode()])
    with av.open(io.BytesIO(buffer.getvalue())) as file:
        return file.streams.video[0].codec_context.extradata, bytes(next(file.demux()))


def heic(pixels, *, layout="yuv420p", quarter_turns=0, exif=b"", colours=(1, 13)):
    configuration, picture = _coded(pixels, layout)
    items = [(b"hvc1", picture)] + [(b"Exif", b"\0\0\0\6" + exif)] * bool(exif)
    properties = [
        box(b"hvcC", configuration),
        box(b"ispe", struct.pack(">4xII", pixels.shape[1], pixels.shape[0])),
        box(b"colr", b"nclx", struct.pack(">HHHB", *colours, 6, 0)),
        box(b"irot", bytes([quarter_turns])),
    ]
    start = box(b"ftyp", b"heic\0\0\0\0mif1heic")
    places, kinds, at = [], [], len(start) + 8
    for number, (kind, data) in enumerate(items, 1):
        places.append(struct.pack(">HHHII", number, 0, 1, at, len(data)))
        kinds.append(box(b"infe", struct.pack(">B3xHH4sx", 2, number, 0, kind)))
        at += len(data)
    uses = box(b"ipma", struct.pack(">4xIH5B", 1, 1, 4, 0x81, 2, 3, 0x84))
    meta = [
        box(b"hdlr", bytes(8), b"pict", bytes(13)),
        box(b"pitm", struct.pack(">4xH", 1)),
        box(b"iloc", struct.pack(">4xBxH", 0x44, len(items)), *places),
        box(b"iinf", struct.pack(">4xH", len(items)), *kinds),
        box(b"iprp", box(b"ipco", *properties), uses),
        *[box(b"iref", bytes(4), box(b"cdsc", struct.pack(">HHH", 2, 1, 1)))] * bool(exif),
    ]
    return start + box(b"mdat", *(data for _, data in items)) + box(b"meta", bytes(4), *meta)
