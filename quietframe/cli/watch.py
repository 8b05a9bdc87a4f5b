"""``quietframe watch``."""

from pathlib import Path
from typing import Any

import click

from .flags import json_flag, option_flags, parse_options, processes_flag, refuse_addresses
from .report import Report
from .terminal import Stopped, stop_on_signals

_SECONDS = click.FloatRange(0, 86400)


def _folder(context: click.Context, parameter: click.Parameter, name: str) -> object:
    refuse_addresses(name)
    kind = click.Path(exists=True, file_okay=False, path_type=Path)
    return kind.convert(name, parameter, context)


@click.command("watch")
@click.argument("folder", callback=_folder)
@click.option("-o", "--output", required=True, metavar="OUT", help="The folder for the results.")
@click.option(
    "--settle",
    type=_SECONDS,
    default=1,
    metavar="SECONDS",
    help="How long a file must rest before it is read. [default: 1]",
)
@click.option(
    "--stall",
    type=_SECONDS,
    default=30,
    metavar="SECONDS",
    help="How long an unfinished upload may pause before it is reported. [default: 30]",
)
@json_flag
@processes_flag
@option_flags
def command(
    folder: Path,
    output: str,
    settle: float,
    stall: float,
    as_json: bool,
    processes: int | None,
    **flags: Any,
) -> None:
    """Clean each image or video that is in FOLDER or arrives there, until Ctrl-C or SIGTERM.

    After a restart it goes on where it left off.
    """
    from ..folders.arrivals import Arrivals
    from ..folders.runs import Order
    from ..folders.runs.watch import watch
    from ..settings import Settings

    refuse_addresses(output)
    options, settings = parse_options(flags), Settings.load()
    if output in ("", "-"):
        raise click.UsageError("watch writes to a folder: give -o FOLDER.")
    report = Report(as_json, every_file=True)
    order = Order(Path(output), options, settings, report, processes)
    stop_on_signals()
    try:
        watch(folder, order, Arrivals(settle, stall))
    except Stopped:
        report.sum_up()
