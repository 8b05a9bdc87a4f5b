"""An output folder's record of which input each file came from, and with what options."""

import json
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ..errors import QuietframeError
from .walking import Stamp
from .writing import unwritable, write_file

NAME = ".quietframe-done"
_VERSION = 1
_SPARE_LINES = 1000


class Entry(NamedTuple):
    output: str
    input: str
    stamp: Stamp
    recipe: str


class Ledger:
    """Lines of JSON, appended. The last line about an output counts."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / NAME
        self.entries: dict[str, Entry] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with self._path.open("a+b") as file:
                file.seek(0)
                lines = file.readlines()
                if lines and not lines[-1].endswith(b"\n"):
                    file.write(b"\n")
        except OSError as error:
            raise unwritable(folder, error) from None
        self._lines = len(lines)
        for line in lines:
            # A line that a crash cut short only means that one file is done again.
            with suppress(ValueError, TypeError, KeyError):
                entry = _parse(line)
                self.entries[entry.output] = entry

    def add(self, entry: Entry) -> None:
        self.entries[entry.output] = entry
        try:
            with self._path.open("ab") as file:
                file.write(_line(entry))
        except OSError as error:
            raise unwritable(self._path, error) from None
        self._lines += 1
        if self._lines > 2 * len(self.entries) + _SPARE_LINES:
            with suppress(QuietframeError):
                write_file(self._path, b"".join(map(_line, self.entries.values())))
            self._lines = len(self.entries)


def _line(entry: Entry) -> bytes:
    return json.dumps({"version": _VERSION, **entry._asdict()}).encode() + b"\n"


def _parse(line: bytes) -> Entry:
    record = json.loads(line)
    output = PurePosixPath(record["output"])
    if record["version"] != _VERSION or output.is_absolute() or ".." in output.parts:
        raise ValueError("not an entry of this folder")
    return Entry(str(output), str(record["input"]), Stamp(*record["stamp"]), record["recipe"])
