"""``score``'s list, as a table, CSV or lines of JSON."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import QuietframeError
from .terminal import printable


@dataclass(frozen=True)
class Row:
    """One page of one file. A file that could not be read has only its error."""

    input: Path
    page: int | None = None
    score: float | None = None
    width: int | None = None
    height: int | None = None
    heatmap: Path | None = None
    error: QuietframeError | None = None


def ordered(rows: Sequence[Row], first: str) -> list[Row]:
    """A blank frame or a broken file counts as the worst: its camera needs a visit too."""
    by_name = sorted(rows, key=lambda row: row.input)
    if first == "name":
        return by_name
    return sorted(
        by_name, key=lambda r: -1 if r.score is None else r.score, reverse=first == "best"
    )


def as_table(rows: Sequence[Row]) -> str:
    paged = {row.input for row in rows if (row.page or 1) > 1}
    lines = [f"{'Score':>6}  {'Size':>11}  File"]
    for row in rows:
        score = "failed" if not row.page else "none" if row.score is None else f"{row.score:.3f}"
        size = f"{row.width}x{row.height}" if row.page else ""
        page = f" (page {row.page})" if row.page and row.input in paged else ""
        lines.append(f"{score:>6}  {size:>11}  {printable(row.input)}{page}")
    return "\n".join(lines) + "\n"


def as_csv_text(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["file", "page", "score", "width", "height", "error"])
    for row in rows:
        name = printable(row.input)
        # A spreadsheet would run a name such as =1+1.jpg as a formula.
        cell = "./" + name if name.lstrip().startswith(tuple("=+-@")) else name
        score = None if row.score is None else f"{row.score:.4f}"
        table.writerow([cell, row.page, score, row.width, row.height, row.error and row.error.code])
    return text.getvalue()


def as_json_lines(rows: Sequence[Row]) -> str:
    lines = (
        vars(row) | {"error": row.error and {"code": row.error.code, "detail": row.error.detail}}
        for row in rows
    )
    return "".join(json.dumps(line, default=str) + "\n" for line in lines)
