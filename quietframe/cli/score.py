"""``quietframe score``."""

import csv
import io
import json
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from ..folders.outcome import ScoredPage
from ..text import as_cell, printable
from .flags import as_usage, json_flag
from .report import Report
from .terminal import Stopped, say, stop_on_signals


@click.command("score")
@click.argument("inputs", nargs=-1, required=True, metavar="IN...")
@click.option(
    "--sort",
    type=click.Choice(["worst", "best", "name"]),
    default="worst",
    show_default=True,
    help="What comes first.",
)
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV instead of a table.")
@json_flag
@click.option("--heatmap", metavar="OUT", help="Write heat maps: to a .png file, or a folder.")
@click.option(
    "--stride", default=64, show_default=True, metavar="N", help="Pixels between patches."
)
@click.option("--data-range", type=float, metavar="NUMBER", help="The span that maps to 255.")
def command(
    inputs: tuple[str, ...],
    sort: str,
    as_csv: bool,
    as_json: bool,
    heatmap: str | None,
    stride: int,
    data_range: float | None,
) -> None:
    """Judge how good images look, from 0 to 1, with no reference.

    IN is a file, a folder, or - for standard input.
    """
    from ..folders.runs.score import score_all
    from ..quality.perceptual import check_options

    with as_usage():
        check_options(stride, data_range)
    if as_csv and as_json:
        raise click.UsageError("Give --csv or --json, not both.")
    if "" in (*inputs, heatmap):
        raise click.UsageError("A name is empty.")
    if "-" in inputs and len(inputs) > 1:
        raise click.UsageError("A pipe carries one image: give - alone.")

    paths, rows, code = [Path(name) for name in inputs], [], 0
    stop_on_signals()
    try:
        for row in score_all(paths, heatmap, stride, data_range, Report()):
            rows.append(row)
            if row.error:
                say(f"{row.input}: failed: {row.error.detail} [{row.error.code}]")
                code = 1
    except Stopped as stop:
        say("Stopped. The list is incomplete.")
        code = stop.exit_code
    if not rows and not code:
        raise click.ClickException("No images were found.")
    show = _as_csv_text if as_csv else _as_json_lines if as_json else _as_table
    click.echo(show(_ordered(rows, sort)), nl=False)
    sys.exit(code)


def _ordered(rows: Sequence[ScoredPage], first: str) -> list[ScoredPage]:
    """A blank frame or a broken file counts as the worst: its camera needs a visit too."""
    by_name = sorted(rows, key=lambda row: row.input)
    if first == "name":
        return by_name
    best = first == "best"
    return sorted(by_name, key=lambda row: -1 if row.score is None else row.score, reverse=best)


def _as_table(rows: Sequence[ScoredPage]) -> str:
    paged = {row.input for row in rows if (row.page or 1) > 1}
    lines = [f"{'Score':>6}  {'Size':>11}  File"]
    for row in rows:
        score = "failed" if not row.page else "none" if row.score is None else f"{row.score:.3f}"
        size = f"{row.width}x{row.height}" if row.page else ""
        page = f" (page {row.page})" if row.page and row.input in paged else ""
        lines.append(f"{score:>6}  {size:>11}  {printable(row.input)}{page}")
    return "\n".join(lines) + "\n"


def _as_csv_text(rows: Sequence[ScoredPage]) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["file", "page", "score", "width", "height", "error"])
    for row in rows:
        cell = as_cell(printable(row.input))
        score = None if row.score is None else f"{row.score:.4f}"
        table.writerow([cell, row.page, score, row.width, row.height, row.error and row.error.code])
    return text.getvalue()


def _as_json_lines(rows: Sequence[ScoredPage]) -> str:
    lines = (
        vars(row) | {"error": row.error and {"code": row.error.code, "detail": row.error.detail}}
        for row in rows
    )
    return "".join(json.dumps(line, default=str) + "\n" for line in lines)
