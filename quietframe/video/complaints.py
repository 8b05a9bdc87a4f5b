"""FFmpeg hides most damage, and tells of it only in its log."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import av

_lock = threading.Lock()
# The level is the whole process's. The last listener to leave puts back what the first found.
_levels: list[int | None] = []


@contextmanager
def overheard() -> Iterator[list[tuple[int, str, str]]]:
    """What FFmpeg says on this thread within the block, which then goes to no log."""
    with _lock:
        _levels.append(av.logging.get_level())
        av.logging.set_level(av.logging.INFO)
        av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as heard:
            yield heard
    finally:
        with _lock:
            av.logging.set_level(_levels.pop())
