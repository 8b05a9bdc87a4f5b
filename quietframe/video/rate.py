"""A clip's frame rate: the one asked for, the one it states, or a guess that is owned up to."""

from fractions import Fraction
from typing import NamedTuple

import av

from ..results import Notice

_ASSUMED = Fraction(25)
_SLOWEST = Fraction(1, 1000)
# In a raw stream, a clock's ticks (1,000 a second or more) often stand where the rate belongs.
_TOO_FAST_RAW, _TOO_FAST = 1000, 10_000


class Rate(NamedTuple):
    fps: Fraction
    even: bool
    """Frames are spaced by the rate, and their own times are missing or set aside."""
    warnings: tuple[Notice, ...] = ()


def frame_rate(video: av.VideoStream, bare: bool, asked: float | None, measured: bool) -> Rate:
    """``bare`` is for a stream that has no container, and so no times.

    Unless FFmpeg has ``measured`` the rate, it gives the clock's ticks for one that is not stated.
    """
    if asked:
        return Rate(Fraction(asked).limit_denominator(1001), even=True)
    rates = [video.codec_context.framerate] if bare else [video.guessed_rate, video.average_rate]
    stated = [Fraction(rate) for rate in rates if rate]
    if not measured and not bare:
        stated = [rate for rate in stated if rate < _TOO_FAST_RAW]
    for rate in stated:
        if (not bare and rate < _TOO_FAST) or _SLOWEST <= rate < _TOO_FAST_RAW:
            return Rate(rate, even=bare)
    if not bare and not stated:
        return Rate(_ASSUMED, even=False)
    claim = "no frame rate"
    if stated:
        claim = f"a frame rate of {float(stated[0]):,.10g} a second, which is not believed"
    message = f"The video states {claim}. It was written at {_ASSUMED}; --fps sets the true rate."
    return Rate(_ASSUMED, even=True, warnings=(Notice("rate_assumed", message),))
