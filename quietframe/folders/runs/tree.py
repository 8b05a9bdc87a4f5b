"""Clean files and trees of files into a folder."""

from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from ...errors import QuietframeError, as_error
from ...record import Work, record_path
from ...search.trace import Trace
from ...settings import Settings
from ...video.kinds import is_video
from .. import traces
from ..outcome import Outcome
from ..output import OutputFolder
from ..pool import Pool, share_cores
from ..records import is_recorded, write_record
from ..walking import Source, gather
from ..work import Cleaned
from ..writing import Inputs
from . import Order


def denoise_tree(inputs: Sequence[Path], order: Order) -> None:
    output, report, trace = order.output, order.report, order.trace
    sources, others = gather(inputs, avoid=output, videos=True)
    if sources or output.exists():
        folder = OutputFolder(output, inputs, order.options, order.settings, order.force)
    for outcome in others:
        report.add(outcome)
    if not sources:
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
            unrecorded = order.record and not is_recorded(folder.target(source))
            if known := folder.settled(source, redo=trace is not None or unrecorded):
                report.add(known)
            else:
                waiting.append(source)
        size, settings = share_cores(order.settings, order.processes, len(waiting))
        with closing(folder), closing(_clean(waiting, folder, order, size, settings)) as answers:
            for source, cleaned in answers:
                outcome = folder.store(source, cleaned)
                if order.record and isinstance(cleaned, Cleaned):
                    outcome = _recorded(outcome, cleaned, folder.inputs, order, settings)
                report.add(outcome)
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


def _recorded(
    outcome: Outcome, cleaned: Cleaned, inputs: Inputs, order: Order, settings: Settings
) -> Outcome:
    if outcome.output is None:
        return outcome
    work: Work = "image" if cleaned.data else "video"
    try:
        inputs.guard(record_path(outcome.output))
        write_record(
            work, [outcome.input], outcome.output, order.options, cleaned.summary, settings
        )
    except QuietframeError as error:
        return Outcome(outcome.input, "failed", error=error)
    return outcome


def _clean(
    sources: Sequence[Source], folder: OutputFolder, order: Order, size: int, settings: Settings
) -> Generator[tuple[Source, Cleaned | QuietframeError], None, None]:
    report = order.report
    if len(sources) == 1 and is_video(sources[0].path):
        # In this process, the bar can follow its frames.
        answer: Cleaned | QuietframeError
        try:
            with report.progress_bar(None) as show:
                answer = folder.work(sources[0], settings)(show)
        except Exception as cause:
            answer = as_error(cause)
        yield sources[0], answer
        return
    with Pool[Source, Cleaned](size) as pool, report.progress_bar(len(sources)) as advance:
        turns = folder.cameras.turns(sources)
        tasks = ((source, folder.work(source, settings)) if source else None for source in turns)
        for item in pool.run(tasks):
            yield item
            advance()
