"""``quietframe denoise``."""

import sys
from pathlib import Path
from typing import Any

import click

from .flags import (
    json_flag,
    option_flags,
    parse_options,
    processes_flag,
    record_flag,
    refuse_addresses,
)
from .report import Report
from .terminal import Stopped, say, stop_on_signals


@click.command("denoise")
@click.argument("inputs", nargs=-1, required=True, metavar="IN...")
@click.option("-o", "--output", metavar="OUT", help="A file, a folder, or - for standard output.")
@click.option("--force", is_flag=True, help="Redo what is done, and replace files in the way.")
@json_flag
@record_flag
@click.option(
    "--trace",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the search's evidence as .json, .csv, or a .png, .svg or .pdf plot.",
)
@click.option(
    "--server",
    metavar="URL",
    envvar="QUIETFRAME_SERVER",
    help="Let a service do the work. Its key is read from QUIETFRAME_API_KEY.",
)
@processes_flag
@option_flags
def command(
    inputs: tuple[str, ...],
    output: str | None,
    force: bool,
    as_json: bool,
    record: bool,
    trace: Path | None,
    server: str | None,
    processes: int | None,
    **flags: Any,
) -> None:
    """Clean images, videos, folders (keeping their tree), or - for standard input.

    OUT is a file if there is one input file and OUT has an image or video extension, which then
    picks the format. Otherwise it is a folder. Inputs are never overwritten.

    A pipe of Y4M, MPEG-TS, Matroska, or of JPEG, PNG or PPM frames comes out as the same kind,
    frame by frame.
    """
    from ..folders.runs import Order
    from ..folders.runs.file import PIPE, denoise_one, names_a_file
    from ..folders.runs.tree import denoise_tree
    from ..folders.traces import check_kind
    from ..folders.work import RemoteSettings
    from ..settings import Settings

    refuse_addresses(*inputs, output)
    options = parse_options(flags)
    settings = RemoteSettings.load(server=server) if server else Settings.load()
    if server and options.camera:
        processes = 1  # A camera's frames must arrive in order.
    if "" in inputs:
        raise click.UsageError("An input's name is empty.")
    if output is None and inputs == ("-",):
        output = "-"
    if not output:
        raise click.UsageError("Say where the result goes: -o FILE, -o FOLDER or -o -.")
    if trace:
        check_kind(trace)
    paths, target = [Path(name) for name in inputs], Path(output)
    alone = len(paths) == 1 and not paths[0].is_dir()
    single = alone and (target == PIPE or names_a_file(output))
    if not single and any(map(_is_stream, [*paths, target])):
        raise click.UsageError(
            "A pipe carries one image or stream: give one input, and -o FILE or -o -."
        )
    if record and any(map(_is_stream, [*paths, target])):
        raise click.UsageError("--record needs files, since a pipe cannot be checked later.")
    if record and server:
        raise click.UsageError("--record is for work done here. A service keeps its jobs' records.")

    report = Report(as_json, every_file=alone and target != PIPE, stdout_taken=target == PIPE)
    order = Order(target, options, settings, report, processes, trace, force, record)
    stop_on_signals()
    try:
        if single:
            report.add(denoise_one(paths[0], order))
        else:
            denoise_tree(paths, order)
            if report.counts.total() == report.counts["ignored"]:
                raise click.ClickException("No images or videos were found.")
    except Stopped as stop:
        say("Stopped.")
        sys.exit(stop.exit_code)
    sys.exit(1 if report.counts["failed"] else 0)


def _is_stream(path: Path) -> bool:
    return str(path) == "-" or path.is_fifo() or path.is_char_device()
