"""``quietframe live``."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from ..folders.runs.pipe import standard_output
from ..live.address import Address, parse_address, parse_cameras
from ..live.settings import LiveSettings
from ..processes import logs
from ..processes.supervisor import StopSignals
from .flags import adapt_flags, option_flags, parse_options

_METHOD = "temporal"


@click.command("live")
@click.argument("entries", nargs=-1, metavar="NAME=ADDRESS...")
@click.option(
    "--cameras",
    "listing",
    type=Path,
    metavar="FILE",
    help="A NAME=ADDRESS a line, to keep passwords off the command line.",
)
@click.option(
    "-o",
    "--output",
    metavar="-|ADDRESS",
    envvar="QUIETFRAME_OUTPUT",
    help="Serve nothing: write one camera to a pipe as MPEG-TS, or publish it over RTSP.",
)
@click.option("--host", metavar="ADDRESS", help="[default: 127.0.0.1]")
@click.option("--port", type=click.IntRange(0, 65535), help="0 picks a free one. [default: 8100]")
@click.option(
    "--allow-anonymous",
    is_flag=True,
    default=None,
    help="Listen beyond loopback without QUIETFRAME_API_KEYS.",
)
@click.option(
    "--server",
    metavar="URL",
    envvar="QUIETFRAME_SERVER",
    help="A service that watches the cameras' health. Its key is read from QUIETFRAME_API_KEY.",
)
@option_flags
def command(
    entries: tuple[str, ...],
    listing: Path | None,
    output: str | None,
    host: str | None,
    port: int | None,
    allow_anonymous: bool | None,
    server: str | None,
    **flags: Any,
) -> None:
    """Clean live cameras, and serve each as /NAME.ts, /NAME.mjpeg and /NAME.jpg.

    An ADDRESS is rtsp://USER:PASSWORD@HOST/PATH, or http://... for MJPEG or a snapshot. If none
    is given, the cameras are read from QUIETFRAME_CAMERAS, with spaces between.
    """
    settings = LiveSettings.load(host=host, port=port, allow_anonymous=allow_anonymous)
    cameras = parse_cameras(_entries(entries, listing, settings))
    given = {name: value for name, value in flags.items() if value is not None}
    method = "rof" if given.keys() & {"lam", "grid"} else _METHOD
    options = parse_options({"method": method, "fuse": True} | given)
    if output is not None and (len(cameras) > 1 or host or port is not None):
        raise click.UsageError("-o takes one camera, and listens on no --host or --port.")
    target = None if output is None else _target(output)

    from ..live.run import run

    logs.configure(settings.log_level)
    signals = StopSignals()
    sys.exit(run(cameras, target, server, options, settings, signals.requested, _announce))


def _entries(given: Sequence[str], listing: Path | None, settings: LiveSettings) -> list[str]:
    entries = list(given)
    if listing:
        try:
            lines = listing.read_text("utf-8-sig", "replace").splitlines()
        except OSError as error:
            # Its name is left out, in case it is an address.
            raise click.UsageError(f"--cameras cannot be read: {error.strerror}.") from None
        entries += [line for line in map(str.strip, lines) if line and line[0] != "#"]
    elif not entries and settings.cameras:
        entries = settings.cameras.get_secret_value().split()
    if not entries:
        raise click.UsageError("Name a camera: NAME=ADDRESS, --cameras FILE or QUIETFRAME_CAMERAS.")
    return entries


def _target(output: str) -> Address | Callable[[bytes], object]:
    if output == "-":
        if not sys.stdout or sys.stdout.isatty():
            raise click.UsageError("A stream cannot go to a terminal. Pipe it to a program.")
        return standard_output
    if not output.lower().startswith(("rtsp://", "rtsps://")):
        raise click.UsageError("-o takes - for a pipe, or an rtsp:// address to publish to.")
    return parse_address(output, "-o")


def _announce(address: str) -> None:
    click.echo(f"Quietframe is listening on {address}")


adapt_flags(command, without=("camera", "format", "fps", "strip_metadata"), method=_METHOD)
