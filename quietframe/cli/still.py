"""``quietframe still``."""

import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..cameras.options import MAX_FRAMES, StillOptions
from ..errors import QuietframeError
from ..folders.records import write_record
from ..folders.walking import gather, real
from ..folders.writing import Inputs, write_file
from ..imaging.formats import FORMATS, format_for_extension
from ..record import record_path
from ..settings import Settings
from .flags import as_usage, option_flags, record_flag
from .terminal import Stopped, progress_bar, say, stop_on_signals

if TYPE_CHECKING:
    from ..results import StillFile

_OWN = {"at": "SECONDS", "frames": "N", "region": "X,Y,W,H", "reference": "N"}
_NOT_FOR_STILLS = ("camera", "fuse", "crf", "preset")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)")


@click.command("still")
@click.argument("inputs", nargs=-1, required=True, type=Path, metavar="IN...")
@click.option("-o", "--output", required=True, type=Path, metavar="OUT", help="An image file.")
@record_flag
@click.option("--json", "as_json", is_flag=True, help="Print the result as a line of JSON.")
@option_flags
def command(
    inputs: tuple[Path, ...], output: Path, record: bool, as_json: bool, **flags: Any
) -> None:
    """Make one picture from a clip, or from several images in order of time.

    The frames are aligned to the reference and merged, and what noise is left is removed. OUT's
    extension picks the format. Inputs are never overwritten.
    """
    options, settings = _options(flags, output), Settings.load()
    if len(inputs) > MAX_FRAMES:
        raise click.UsageError(f"A still takes at most {MAX_FRAMES} frames.")
    for path in inputs:
        if path.is_dir() or str(path) == "-" or (path.exists() and not path.is_file()):
            raise click.UsageError(f"{path} is not a file. Name a clip, or each of the images.")
        if not path.exists():
            raise QuietframeError("cannot_read", f"{path} does not exist.")
    known = Inputs(gather(list(inputs))[0])
    for path in (output, record_path(output))[: 1 + record]:
        known.guard(path)

    from ..stills import still_file

    stop_on_signals()
    try:
        with progress_bar(1):
            result = still_file(inputs, options, settings)
        write_file(real(output) if output.is_symlink() else output, result.data)
        if record:
            write_record("still", inputs, output, options, result.summary(), settings)
    except Stopped as stop:
        say("Stopped.")
        sys.exit(stop.exit_code)
    if as_json:
        line = {"inputs": list(map(str, inputs)), "output": str(output)}
        click.echo(json.dumps(line | {"result": result.summary()}))
    else:
        _tell(result, inputs, output)


def _options(flags: dict[str, Any], output: Path) -> StillOptions:
    named = format_for_extension(output.suffix)
    if named is None:
        known = ", ".join(entry.extension for entry in FORMATS.values())
        raise click.UsageError(f"A still goes to a file ending in one of {known}.")
    given = {name: value for name, value in flags.items() if value is not None}
    if clock := _CLOCK.fullmatch(given.get("at", "")):
        hours, minutes, seconds = map(float, clock.groups("0"))
        given["at"] = 3600 * hours + 60 * minutes + seconds
    with as_usage():
        options = StillOptions.parse({"format": named} | given)
    if options.format != named:
        raise click.UsageError(f"--format {options.format} contradicts the name {output}.")
    return options


def _tell(result: "StillFile", inputs: tuple[Path, ...], output: Path) -> None:
    used = sum(use.weight > 0 for use in result.frames)
    names = [
        f"page {use.index}" if use.time is None else f"{use.time:.3f} s" for use in result.frames
    ]
    view = names[result.reference]
    if result.frames[0].time is not None:
        view = f"the frame at {view}"
    elif len(inputs) == len(names):
        names, view = list(map(str, inputs)), str(inputs[result.reference])
    say(f"{output}: {used} of {len(result.frames)} frames, aligned to {view}, {result.method}")
    for kind in dict.fromkeys(use.use for use in result.frames if not use.weight):
        which = ", ".join(names[use.index] for use in result.frames if use.use == kind)
        say(f"{output}: left out as {kind.replace('_', ' ')}: {which}")
    for warning in result.warnings:
        say(f"{output}: warning: {warning.message} [{warning.code}]")


def _fit_flags() -> None:
    """Denoising's flags as a still has them, and its own."""
    command.params[:] = [flag for flag in command.params if flag.name not in _NOT_FOR_STILLS]
    for flag in command.params:
        if isinstance(flag, click.Option) and flag.name == "method":
            flag.help = f"{StillOptions.model_fields['method'].description} [default: auto]"
    command.params[2:2] = [
        click.Option([f"--{name}"], metavar=shape, help=StillOptions.model_fields[name].description)
        for name, shape in _OWN.items()
    ]


_fit_flags()
