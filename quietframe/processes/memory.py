"""How much memory this process and its children may use."""

import os
from contextlib import suppress
from pathlib import Path, PurePosixPath

# By the controllers that /proc/self/cgroup names: none in version 2.
_LIMITS = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


def usable_memory(root: Path = Path("/")) -> int:
    """The machine's bytes, or the lowest limit of the container or systemd unit around us."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in _LIMITS:
                mount, name = _LIMITS[controllers]
                # In a container the path may be the host's, with our own group mounted at the top.
                group = PurePosixPath(path.lstrip("/"))
                for folder in (group, *group.parents):
                    file = root / "sys/fs/cgroup" / mount / folder / name
                    with suppress(OSError, ValueError):
                        limits.append(int(file.read_text()))
    return min(limits)
