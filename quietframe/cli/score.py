"""``quietframe score``."""

import sys
from pathlib import Path

import click

from .flags import json_flag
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
    from ..errors import QuietframeError
    from ..folders.runs.score import score_all
    from ..quality.perceptual import check_options
    from .scoreboard import as_csv_text, as_json_lines, as_table, ordered

    try:
        check_options(stride, data_range)
    except QuietframeError as error:
        raise click.UsageError(f"{error.detail} [{error.code}]") from None
    if as_csv and as_json:
        raise click.UsageError("Give --csv or --json, not both.")
    if "" in (*inputs, heatmap):
        raise click.UsageError("A name is empty.")
    if "-" in inputs and len(inputs) > 1:
        raise click.UsageError("A pipe carries one image: give - alone.")

    rows, code = [], 0
    stop_on_signals()
    try:
        for row in score_all([Path(name) for name in inputs], heatmap, stride, data_range):
            rows.append(row)
            if row.error:
                say(f"{row.input}: failed: {row.error.detail} [{row.error.code}]")
                code = 1
    except Stopped as stop:
        say("Stopped. The list is incomplete.")
        code = stop.exit_code
    if not rows and not code:
        raise click.ClickException("No images were found.")
    show = as_csv_text if as_csv else as_json_lines if as_json else as_table
    click.echo(show(ordered(rows, sort)), nl=False)
    sys.exit(code)
