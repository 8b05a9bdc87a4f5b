"""Why a connection failed, and how long to wait before the next."""

import random

from ..errors import QuietframeError

# Cameras lock an account after about five wrong passwords in half an hour.
_REFUSED_SECONDS = (60, 600, 1800)
_AWAY_SECONDS = (0.5, 1, 2, 4, 8)
_STEADY_SECONDS = 10


def wrong_password() -> QuietframeError:
    return QuietframeError("wrong_password", "The user name or password is wrong or missing.")


def stalled(seconds: float) -> QuietframeError:
    return QuietframeError("stalled", f"No frame came for {seconds:g} s.")


def as_fault(error: Exception) -> QuietframeError:
    """Other errors' own words may quote an address, so only their kind is told."""
    if isinstance(error, QuietframeError):
        return error
    return QuietframeError("internal_error", f"The work broke off with {type(error).__name__}.")


class Retry:
    def __init__(self) -> None:
        self._failures = self._refusals = 0

    def pause(self, fault: QuietframeError, worked_seconds: float) -> float:
        """Seconds to wait, after a connection that carried frames for so long."""
        if worked_seconds > 0:
            self._refusals = 0
        if fault.code == "wrong_password":
            self._refusals += 1
            return _REFUSED_SECONDS[min(self._refusals, len(_REFUSED_SECONDS)) - 1]
        self._failures = 1 if worked_seconds > _STEADY_SECONDS else self._failures + 1
        # Cameras that went away together should not be called together.
        return _AWAY_SECONDS[min(self._failures, len(_AWAY_SECONDS)) - 1] * random.uniform(1, 1.2)
