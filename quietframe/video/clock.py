"""A track's timestamps: kept as they are, unless they are missing or run backwards."""

from fractions import Fraction

# In seconds. A longer step back is a clock that was reset, as where two recordings were joined.
_RESET = Fraction(1, 2)


class Clock:
    """Turns seconds in the input into rising ticks in the output."""

    def __init__(self, tick: Fraction, origin: Fraction) -> None:
        self.tick, self._origin = tick, origin
        self._last: int | None = None
        self._next = Fraction(0)
        self.was_reset = False
        self._previous: Fraction | None = None
        self._stamps = self._repeats = 0

    @property
    def stood_still(self) -> bool:
        """Whether most times repeated the one before. A few do in many cameras' files."""
        return 2 * self._repeats > self._stamps

    def stamp(self, time: Fraction | None, duration: Fraction) -> int:
        self._stamps += 1
        self._repeats += time is not None and time == self._previous
        self._previous = time
        last = None if self._last is None else self._origin + self._last * self.tick
        if time is not None and last is not None and time < last - _RESET:
            self._origin, self.was_reset = time - self._next, True
        now = self._next if time is None else time - self._origin
        ticks = round(now / self.tick)
        self._last = ticks if self._last is None else max(ticks, self._last + 1)
        self._next = now + duration
        return self._last
