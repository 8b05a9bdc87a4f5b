"""Write a file whole or not at all, and never over an input."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import QuietframeError
from .walking import Source


class Inputs:
    """Recognises an input under any name: through links, or in another case."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self._paths = {(s.status.st_dev, s.status.st_ino): s.path for s in sources}

    def guard(self, path: Path) -> None:
        with suppress(OSError):
            status = path.stat()
            known = self._paths.get((status.st_dev, status.st_ino))
            # A deleted input's number may have gone to another file.
            if known and known.samefile(path):
                raise QuietframeError(
                    "output_is_input", f"{path} is an input, and inputs are never overwritten."
                )


def draft_in(folder: Path) -> Path:
    """A name that is never taken for an input."""
    return folder / f".quietframe-{secrets.token_hex(6)}.part"


@contextmanager
def replacing(path: Path, like: os.stat_result | None = None) -> Iterator[Path]:
    """Yield an empty hidden file, which becomes ``path`` if the block succeeds.

    It takes the date of ``like`` and, within the umask, its permissions: a private photo stays so.
    """
    draft = draft_in(path.parent)
    try:
        if path.exists() and not path.is_file():
            raise OSError(errno.EEXIST, "something other than a file has that name")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(stat.S_IMODE(like.st_mode) & 0o666 | 0o600 if like else 0o666, exist_ok=False)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if like:
            with suppress(OSError):  # Some network shares refuse.
                os.utime(draft, ns=(like.st_atime_ns, like.st_mtime_ns))
        draft.replace(path)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_file(path: Path, data: bytes, like: os.stat_result | None = None) -> None:
    with replacing(path, like) as draft:
        draft.write_bytes(data)


def move_file(path: Path, finished: Path, like: os.stat_result) -> None:
    """As ``write_file``, for what another process has written nearby."""
    with replacing(path, like) as draft:
        with suppress(OSError):
            shutil.copymode(draft, finished)
        shutil.move(finished, draft)


def holds(path: Path, data: bytes) -> bool:
    """Whether the file is there with exactly these bytes."""
    try:
        return path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False


def unwritable(path: Path, error: OSError) -> QuietframeError:
    code = "disk_full" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "cannot_write"
    return QuietframeError(code, f"{path} cannot be written: {error.strerror}.")
