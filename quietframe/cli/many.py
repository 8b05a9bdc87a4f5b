"""``denoise`` into a folder."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from ..options import Options
from ..search.trace import Trace
from ..settings import Settings
from . import traces
from .cleaning import Cleaned, clean_file
from .folder import OutputFolder
from .pool import Pool, share_cores
from .report import Report
from .terminal import progress_bar
from .walking import Source, gather
from .writing import Inputs


def denoise_many(
    inputs: Sequence[Path],
    output: Path,
    options: Options,
    settings: Settings,
    report: Report,
    *,
    trace: Path | None,
    force: bool,
    processes: int | None,
) -> None:
    sources, others = gather(inputs, avoid=output)
    folder = None
    if sources or output.exists():
        folder = OutputFolder(output, inputs, options, settings, force)
    for outcome in others:
        report.add(outcome)
    if not sources or not folder:
        if not report.counts["failed"]:
            raise click.ClickException("No images were found.")
        return
    folder.inputs = Inputs(sources)
    folder.reserve(sources)
    alone = len(inputs) == 1 and not inputs[0].is_dir()
    if trace:
        places = {trace} if alone else {traces.place(trace, folder.name(s)) for s in sources}
        traces.check_places(places, folder.inputs, map(folder.target, sources))

    found: dict[str, Trace] = {}
    try:
        waiting = []
        for source in sources:
            # Traces are not kept, so asking for them means searching again.
            if known := folder.settled(source, redo=trace is not None):
                report.add(known)
            else:
                waiting.append(source)
        size, settings = share_cores(settings, processes, len(waiting))
        tasks = ((s, partial(clean_file, s.path, options, settings)) for s in waiting)
        with Pool[Source, Cleaned](size) as pool, progress_bar(len(waiting)) as advance:
            for source, cleaned in pool.run(tasks):
                outcome = folder.store(source, cleaned)
                report.add(outcome)
                advance()
                if trace and isinstance(cleaned, Cleaned):
                    found[folder.name(source)] = cleaned.trace
                if outcome.error and outcome.error.code == "disk_full":
                    break
        if trace and found and alone:
            traces.write_trace(trace, *found.values())
        elif trace and found:
            traces.write_traces(trace, found)
    finally:
        if not alone:
            report.sum_up(len(sources) + len(others))
