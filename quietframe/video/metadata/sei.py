"""A line of text inside H.264, where a raw stream can hold it and a remux keeps it."""

import re
from typing import Any
from uuid import UUID

import av

_AUTHOR = UUID("5b0e6c1d-7a43-4f9e-9c52-d1e8a6f37b24").bytes
_SLICE = re.compile(rb"\x00?\x00\x00\x01[\x01\x21\x41\x61\x25\x45\x65]")


def with_note(packet: "av.Packet[Any]", text: str) -> "av.Packet[Any]":
    """A key frame gains ``text`` as user data (ITU-T H.264 D.1.7)."""
    if not packet.is_keyframe or not (first := _SLICE.search(data := bytes(packet))):
        return packet
    payload, at = _AUTHOR + text.encode("ascii"), first.start()
    note = b"\0\0\0\1\x06\x05" + bytes([len(payload)]) + payload + b"\x80"
    noted = av.Packet(data[:at] + note + data[at:])
    noted.pts, noted.dts, noted.time_base = packet.pts, packet.dts, packet.time_base
    noted.is_keyframe = True
    return noted
