"""The work on one file, in a form that can cross to another process and back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..imaging.header import inspect
from ..options import Options
from ..search.trace import Trace
from ..settings import Settings
from .reading import read_file


@dataclass(frozen=True)
class Cleaned:
    data: bytes
    summary: dict[str, Any]
    trace: Trace


def clean(data: bytes, options: Options, settings: Settings) -> Cleaned:
    # A bad file is refused before the solver and the models are loaded.
    inspect(data, settings)
    from ..files import denoise_file

    result = denoise_file(data, options, settings)
    return Cleaned(result.data, result.summary(), result.trace)


def clean_file(path: Path, options: Options, settings: Settings) -> Cleaned:
    return clean(read_file(path, settings), options, settings)
