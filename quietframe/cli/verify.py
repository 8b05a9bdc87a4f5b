"""``quietframe verify``."""

import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import QuietframeError
from ..text import printable
from .terminal import Stopped, say, stop_on_signals

if TYPE_CHECKING:
    from ..verification import Check

_SIGNS = {True: "ok", False: "FAILED", None: "note"}


@click.command("verify")
@click.argument("record", nargs=-1, required=True, type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each record.")
def command(record: tuple[Path, ...], as_json: bool) -> None:
    """Check the hashes in each RECORD, redo its work, and compare the pixels.

    It exits with 0 if all holds, and 1 if not. The files are looked for where a record says,
    and then beside it. A record shows that the work can be repeated. It is no signature.
    """
    from ..settings import Settings
    from ..verification import verify

    settings, several, held = Settings.load(), len(record) > 1, 0
    stop_on_signals()
    try:
        for path in record:
            if several and not as_json:
                click.echo(printable(f"{path}:"))
            checks = verify(path, settings)
            held += _tell(path, _failing_alone(checks) if several else checks, as_json)
    except Stopped as stop:
        say("Stopped.")
        sys.exit(stop.exit_code)
    if several:
        say(f"{held} of {len(record)} records hold.")
    sys.exit(0 if held == len(record) else 1)


def _failing_alone(checks: Iterator["Check"]) -> Iterator["Check"]:
    from ..verification import Check

    try:
        yield from checks
    except QuietframeError as error:
        yield Check("record", False, f"{error} [{error.code}]")


def _tell(record: Path, checks: Iterator["Check"], as_json: bool) -> bool:
    """Print a record's checks as they come, and return whether it holds."""
    told = []
    for check in checks:
        told.append(asdict(check))
        if not as_json:
            click.echo(printable(f"{_SIGNS[check.holds]:<7}{check.subject}: {check.message}"))
    holds = all(check["holds"] is not False for check in told)
    if as_json:
        click.echo(json.dumps({"record": str(record), "holds": holds, "checks": told}))
    return holds
