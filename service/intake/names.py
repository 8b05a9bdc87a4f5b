"""File names from uploads, made safe to unpack and otherwise left as they were."""

import re
import unicodedata
from pathlib import PurePosixPath

from quietframe.imaging.formats import READ_ONLY_EXTENSIONS, format_for_extension

MAX_LENGTH = 1024

_CLUTTER = {"__macosx", ".ds_store", "thumbs.db", "ehthumbs.db", "desktop.ini", "@eadir"}


def safe_path(name: str) -> str:
    """A relative path that cannot leave its folder on any system. It may be empty."""
    path = re.sub(r"[\x00-\x1f\x7f]", "_", name[-MAX_LENGTH:]).replace("\\", "/")
    # Windows drops trailing dots and spaces, so ".. " climbs too.
    parts = [part for part in path.split("/") if part.strip(". ")]
    parts = [part for part in parts if not re.fullmatch("[A-Za-z]:", part)]
    return "/".join(re.sub("^([A-Za-z]):", r"\1_", part) for part in parts)


def is_clutter(path: str) -> bool:
    """Whether a file manager left this file, and not a person or a camera."""
    return any(part in _CLUTTER or part.startswith("._") for part in path.lower().split("/"))


def names_an_image(path: str) -> bool:
    suffix = PurePosixPath(path).suffix.lower()
    return bool(format_for_extension(suffix)) or suffix in READ_ONLY_EXTENSIONS


class UniqueNames:
    """Numbers the repeats, as a disk that ignores case and Unicode form would see them."""

    def __init__(self) -> None:
        self._repeats: dict[str, int] = {}

    def claim(self, name: str) -> str:
        path, first = PurePosixPath(name), _folded(name)
        while _folded(name) in self._repeats:
            self._repeats[first] += 1
            name = str(path.with_name(f"{path.stem} ({self._repeats[first]}){path.suffix}"))
        self._repeats[_folded(name)] = 1
        return name


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
