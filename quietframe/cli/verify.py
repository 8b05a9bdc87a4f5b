"""``quietframe verify``."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

import click

from ..text import printable
from .terminal import Stopped, say, stop_on_signals

_SIGNS = {True: "ok", False: "FAILED", None: "note"}


@click.command("verify")
@click.argument("record", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON.")
def command(record: Path, as_json: bool) -> None:
    """Check the hashes in RECORD, redo its work, and compare the pixels.

    It exits with 0 if all holds, and 1 if not. The files are looked for where the record says,
    and then beside it. A record shows that the work can be repeated. It is no signature.
    """
    from ..settings import Settings
    from ..verification import verify

    checks = []
    stop_on_signals()
    try:
        for check in verify(record, Settings.load()):
            checks.append(check)
            if not as_json:
                click.echo(printable(f"{_SIGNS[check.holds]:<7}{check.subject}: {check.message}"))
    except Stopped as stop:
        say("Stopped.")
        sys.exit(stop.exit_code)
    holds = all(check.holds is not False for check in checks)
    if as_json:
        click.echo(json.dumps({"holds": holds, "checks": [asdict(check) for check in checks]}))
    sys.exit(0 if holds else 1)
