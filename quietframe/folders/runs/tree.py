"""Clean files and trees of files into a folder."""

from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from ...errors import QuietframeError, as_error
from ...search.trace import Trace
from ...video.kinds import is_video
from .. import traces
from ..output import OutputFolder
from ..pool import Pool, share_cores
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
            if known := folder.settled(source, redo=trace is not None):
                report.add(known)
            else:
                waiting.append(source)
        with closing(folder), closing(_clean(waiting, folder, order)) as answers:
            for source, cleaned in answers:
                outcome = folder.store(source, cleaned)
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


def _clean(
    sources: Sequence[Source], folder: OutputFolder, order: Order
) -> Generator[tuple[Source, Cleaned | QuietframeError], None, None]:
    report = order.report
    size, settings = share_cores(order.settings, order.processes, len(sources))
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
