"""One clock for a camera's output: the camera's own, mended where it jumps or starts again."""

import statistics
from collections import deque

# In seconds. A clock that runs further ahead of the wall's in one step has been set.
_JUMP = 2.0
_LEAST_STEP = 0.001
_FASTEST = 120


class Timeline:
    def __init__(self) -> None:
        self._offset: float | None = None
        self._last: tuple[float, float] | None = None
        """The latest frame's time, and when it arrived."""
        self._steps: deque[float] = deque(maxlen=25)

    @property
    def rate(self) -> float | None:
        """Frames a second, once there have been two."""
        return min(_FASTEST, 1 / statistics.median(self._steps)) if self._steps else None

    def restart(self) -> None:
        """A new connection has a new clock. The gap is kept as long as it was."""
        self._offset = None

    def frame(self, own: float | None, arrived: float) -> float:
        """The time of the next frame, which the camera may have stamped as ``own``."""
        if self._last is None:
            time = max(own or 0.0, 0.0)
        else:
            last, waited = self._last[0], arrived - self._last[1]
            time = last + max(waited, _LEAST_STEP)
            if own is not None and self._offset is not None:
                if last + _LEAST_STEP <= own + self._offset <= time + _JUMP:
                    time = own + self._offset
                self._steps.append(time - last)
            elif own is None:
                self._steps.append(time - last)
        self._last, self._offset = (time, arrived), None if own is None else time - own
        return time

    def sound(self, own: float | None, arrived: float) -> float | None:
        """Sound follows the picture's clock, unless its own is far from that."""
        if self._last is None:
            return None
        now = self._last[0] + arrived - self._last[1]
        if own is None or self._offset is None or abs(own + self._offset - now) > _JUMP:
            return now
        return own + self._offset
