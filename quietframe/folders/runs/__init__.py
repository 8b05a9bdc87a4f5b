"""One module for each way to go over files: one file, a tree, a watched folder, a scoring."""

from dataclasses import dataclass
from pathlib import Path

from ...options import Options
from ...settings import Settings
from ..outcome import Reporter


@dataclass(frozen=True)
class Order:
    """What a run that cleans files is asked to do."""

    output: Path
    options: Options
    settings: Settings
    report: Reporter
    processes: int | None = None
    trace: Path | None = None
    force: bool = False
    record: bool = False
