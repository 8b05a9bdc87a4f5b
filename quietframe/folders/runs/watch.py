"""Clean what arrives in a folder. It polls, since network shares announce no changes."""

import os
import time
from contextlib import closing
from itertools import count
from math import inf
from pathlib import Path

from ..arrivals import Arrivals
from ..outcome import Outcome, Reporter
from ..output import OutputFolder
from ..pool import Pool, share_cores
from ..walking import Source, screen, walk
from ..work import Cleaned
from ..writing import Inputs
from . import Order

_POLL_SECONDS = 0.25
# Listing a huge folder takes at most a tenth of the time.
_REST_PER_SCAN = 9
_MOST_PROCESSES = 1024


def watch(uploads: Path, order: Order, arrivals: Arrivals) -> None:
    output, report = order.output, order.report
    folder = OutputFolder(output, [uploads], order.options, order.settings, force=False)
    size, settings = share_cores(order.settings, order.processes, _MOST_PROCESSES)
    report.say(f"Watching {uploads}; results go to {output}.")

    def finish(source: Source, outcome: Outcome) -> None:
        news = arrivals.end(source, outcome, time.monotonic())
        # Cameras rename and rotate their files, so one that is gone is no fault.
        if news and outcome.status != "skipped" and (not outcome.error or source.path.exists()):
            report.add(outcome)

    faults: set[Path] = set()
    with closing(folder), Pool[Source, Cleaned](size) as pool:
        for scan in count():
            began = time.monotonic()
            sources, faults = _scan(uploads, output, report, faults)
            folder.inputs = Inputs(sources)
            arrivals.see(sources, time.monotonic())
            ready = arrivals.ready(began)
            now = time.monotonic()
            # Nothing is ready at the first listing, so a long rest would only delay the start.
            rest = min(_REST_PER_SCAN * (now - began), inf if scan else arrivals.settle)
            next_scan = now + max(_POLL_SECONDS, rest)
            waiting = folder.cameras.turns(ready)
            while (left := next_scan - time.monotonic()) > 0:
                if not (pool.has_room and (source := next(waiting, None))):
                    for done, cleaned in pool.collect(left):
                        finish(done, folder.store(done, cleaned))
                    continue
                arrivals.begin(source)
                if known := screen(source, videos=True) or folder.settled(source):
                    finish(source, known)
                else:
                    pool.submit(source, folder.work(source, settings))


def _scan(
    uploads: Path, output: Path, report: Reporter, told: set[Path]
) -> tuple[list[Source], set[Path]]:
    """The files there now, and the paths that cannot be read, each reported when it is new."""
    sources, faults = [], set()
    for item in walk(uploads, avoid=output):
        if isinstance(item, Source):
            sources.append(item)
        elif item.status == "failed" and (item.input == uploads or os.path.lexists(item.input)):
            faults.add(item.input)
            if item.input not in told:
                report.add(item)
    return sources, faults
