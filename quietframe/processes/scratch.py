"""An upload as a file, for code that reads only files."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = "quietframe-scratch-"


@contextmanager
def on_disk(data: bytes) -> Iterator[Path]:
    """A file alone in a private folder. What a killed process has left goes at the next call."""
    for old in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        # An empty one may be new, and about to be locked.
        with suppress(OSError):
            if any(old.iterdir()):
                with _locked(old, fcntl.LOCK_NB):
                    shutil.rmtree(old)
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as folder,
        _locked(Path(folder)),
    ):
        file = Path(folder) / "input"
        file.write_bytes(data)
        yield file


@contextmanager
def _locked(folder: Path, flags: int = 0) -> Iterator[None]:
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(handle)
