"""Find the images among files and folders."""

import os
import re
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..errors import QuietframeError
from ..imaging.formats import format_for_extension
from ..imaging.formats.sniff import identify
from ..video.kinds import is_video
from .outcome import Outcome
from .reading import unreadable

# What operating systems, file servers and Quietframe itself leave in folders.
_CLUTTER = re.compile(
    r"\._.*|\.ds_store|(eh)?thumbs\.db|desktop\.ini|__macosx|@eadir|\$recycle\.bin|lost\+found"
    r"|system volume information|\.quietframe-.*",
    re.IGNORECASE | re.DOTALL,
)
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".uploading", "~")
_SNIFFED_BYTES = 1024


class Stamp(NamedTuple):
    """Differs once a file has changed, even if its size and date were put back."""

    size: int
    modified_ns: int
    changed_ns: int


@dataclass(frozen=True, slots=True)
class Source:
    """A file to read."""

    path: Path
    name: str
    """Its place in the tree, with slashes."""
    key: str
    """Its absolute path, the same from any working directory."""
    status: os.stat_result

    @property
    def stamp(self) -> Stamp:
        return Stamp(self.status.st_size, self.status.st_mtime_ns, self.status.st_ctime_ns)


def real(path: Path | str) -> Path:
    """As ``Path.resolve``, which would raise on a loop of links."""
    return Path(os.path.realpath(path))


def gather(
    inputs: Sequence[Path], avoid: Path | None = None, videos: bool = False
) -> tuple[list[Source], list[Outcome]]:
    """Each image once, and what was passed over. A file that is named outright is always tried.

    Among several inputs, each folder keeps its own name at the top of its tree.
    """
    found: dict[str, Source] = {}
    others: list[Outcome] = []
    for path in inputs:
        try:
            status = path.stat()
        except OSError as error:
            others.append(Outcome(path, "failed", error=unreadable(error)))
            continue
        if not stat.S_ISDIR(status.st_mode):
            key = str(real(path.parent) / path.name)
            found.setdefault(key, Source(path, path.name, key, status))
            continue
        top = real(path).name if path.name in ("", "..") else path.name
        for item in walk(path, avoid, f"{top}/" if len(inputs) > 1 and top else ""):
            if isinstance(item, Outcome):
                others.append(item)
            elif passed_over := screen(item, videos):
                others.append(passed_over)
            else:
                found.setdefault(item.key, item)
    return list(found.values()), others


def walk(folder: Path, avoid: Path | None, prefix: str = "") -> Iterator[Source | Outcome]:
    """Every file below ``folder`` in order, unopened, without entering ``avoid``."""
    root, barred = real(folder), avoid and real(avoid)
    if barred and root.is_relative_to(barred):
        barred = None
    # Each folder to visit, its name in the tree, and where it and those above it really are.
    pending: list[tuple[Path, str, tuple[Path, ...]]] = [(folder, "", (root,))]
    while pending:
        here, branch, above = pending.pop()
        try:
            entries = sorted(os.scandir(here), key=lambda entry: entry.name)
        except OSError as error:
            yield Outcome(here, "failed", error=unreadable(error))
            continue
        below = []
        for entry in entries:
            if _CLUTTER.fullmatch(entry.name):
                continue
            path, name = here / entry.name, branch + entry.name
            if entry.name.startswith(".") or entry.name.lower().endswith(_UNFINISHED):
                yield _ignored(path, "hidden_or_temporary", "Its name is hidden or temporary.")
                continue
            try:
                status = entry.stat()
            except OSError as error:
                yield Outcome(path, "failed", error=unreadable(error))
                continue
            if entry.is_symlink() and barred and real(path).is_relative_to(barred):
                yield _ignored(path, "link", "It is a link into the output folder.")
            elif stat.S_ISREG(status.st_mode):
                yield Source(path, prefix + name, f"{root}/{name}", status)
            elif not stat.S_ISDIR(status.st_mode):
                yield _ignored(path, "not_an_image", "It is not a regular file.")
            elif (place := real(path)) == barred:
                continue
            elif any(parent.is_relative_to(place) for parent in above):
                yield _ignored(path, "link", "It is a link to a folder that holds it.")
            else:
                below.append((path, name + "/", (*above, place)))
        pending += reversed(below)


def screen(source: Source, videos: bool = False) -> Outcome | None:
    """Pass over a file that is an image neither by name nor by content, nor a wanted video."""
    if format_for_extension(source.path.suffix) or (videos and is_video(source.path)):
        return None
    try:
        with source.path.open("rb") as file:
            identify(file.read(_SNIFFED_BYTES))
    except OSError as error:
        return Outcome(source.path, "failed", error=unreadable(error))
    except QuietframeError as error:
        if error.code in ("not_an_image", "empty_body"):
            return _ignored(
                source.path, error.code, error.detail.partition(". ")[0].rstrip(".") + "."
            )
        if error.code == "unsupported_format":
            return Outcome(source.path, "failed", error=error)
    return None


def _ignored(path: Path, code: str, why: str) -> Outcome:
    return Outcome(path, "ignored", error=QuietframeError(code, why))
