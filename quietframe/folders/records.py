"""``--record``: each output's record, in a file beside it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import QuietframeError
from ..options import Options
from ..record import MAX_BYTES, File, Record, Work, record_path
from ..settings import Settings
from .reading import unreadable
from .writing import write_file


def write_record(
    work: Work,
    inputs: Sequence[Path],
    output: Path,
    options: Options,
    summary: Mapping[str, Any],
    settings: Settings,
) -> None:
    """Record how this process has just written ``output``."""
    try:
        *sources, made = (File.at(path, output.parent) for path in (*inputs, output))
    except OSError as error:
        raise unreadable(error) from None
    record = Record.make(work, sources, made, options, summary, settings)
    write_file(record_path(output), record.encoded())


def is_recorded(output: Path) -> bool:
    """Whether the record beside an output is of that output as it is now."""
    with suppress(OSError, QuietframeError):
        if record_path(output).is_file():
            with record_path(output).open("rb") as file:
                record = Record.parse(file.read(MAX_BYTES + 1))
            return record.output == File.at(output, output.parent)
    return False
