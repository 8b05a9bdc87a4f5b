"""An upload as a file, for code that reads only files."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from ..imaging.formats.sniff import is_image
from ..video.kinds import EXTENSIONS, framing, is_video

_PREFIX = "quietframe-scratch-"
_STREAMS = {"h264": ".h264", "mpegts": ".m2ts"}


@contextmanager
def on_disk(data: bytes, name: str | None = None) -> Iterator[Path]:
    """A file alone in a private folder. What a killed process has left goes at the next call.

    A recording that begins in mid-stream is known by its extension, so it gets one.
    """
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
        if not is_image(data[:1024]) and not is_video(file):
            file = file.rename(file.with_suffix(_extension(file, name)))
        yield file


def _extension(file: Path, name: str | None) -> str:
    named = PurePosixPath(name or "").suffix.lower()
    return _STREAMS.get(framing(file) or "") or (named if named in EXTENSIONS else "")


@contextmanager
def _locked(folder: Path, flags: int = 0) -> Iterator[None]:
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(handle)
