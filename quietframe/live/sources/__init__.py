"""One connection to a camera, as the coded frames and sound that it sends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from time import monotonic

import av


@dataclass(frozen=True, eq=False)
class Connection:
    """What a camera said of its stream as it began."""

    aspect: Fraction | None = None
    sound: tuple[int, int] | None = None
    """The sample rate and the number of channels."""


@dataclass(frozen=True)
class Coded:
    """Decoding is left to another thread, so that the socket is always read."""

    connection: Connection
    decode: Callable[[], list[av.VideoFrame]]
    key: bool = True
    arrived: float = field(default_factory=monotonic)


@dataclass(frozen=True)
class Sound:
    """It is decoded only for an output that wants it."""

    decode: Callable[[], list[av.AudioFrame]]
    time: float | None
    arrived: float = field(default_factory=monotonic)
