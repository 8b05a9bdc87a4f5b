"""``--fuse`` on images: each folder is one camera, whose frames go one at a time, in order."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..video.kinds import is_video
from .walking import Source

if TYPE_CHECKING:
    from ..cameras.camera import Camera

# Cameras start a new folder each day or hour, and an average takes megabytes.
_MOST_CAMERAS = 64


class Cameras:
    """Their state lives here between frames, so any process of the pool can take the next."""

    def __init__(self, fused: bool) -> None:
        self._fused = fused
        self._states: dict[Path, Camera] = {}
        self._busy: dict[str, Path] = {}

    def turns(self, sources: Iterable[Source]) -> Iterator[Source | None]:
        """Each source once its camera is free, and ``None`` while none is."""
        if not self._fused:
            yield from sources
            return
        queues: dict[Path, deque[Source]] = {}
        for source in sorted(sources, key=_natural):
            queues.setdefault(self._camera(source), deque()).append(source)
        while queues:
            free = next((name for name in queues if name not in self._busy.values()), None)
            yield queues[free].popleft() if free else None
            if free and not queues[free]:
                del queues[free]

    def begin(self, source: Source) -> "Camera | None":
        if not self._fused:
            return None
        name = self._busy[source.key] = self._camera(source)
        return self._states.get(name)

    def end(self, source: Source, state: "Camera | None") -> None:
        """A frame that failed has no state, and leaves the camera as it was."""
        if (name := self._busy.pop(source.key, None)) and state:
            self._states.pop(name, None)
            self._states[name] = state
            if len(self._states) > _MOST_CAMERAS:
                del self._states[next(iter(self._states))]

    @staticmethod
    def _camera(source: Source) -> Path:
        return Path(source.key) if is_video(source.path) else Path(source.key).parent


def _natural(source: Source) -> list[str | int]:
    """frame9 comes before frame10."""
    parts = re.split(r"([0-9]+)", source.key)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
