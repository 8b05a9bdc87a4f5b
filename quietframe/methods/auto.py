"""Choosing a method for each frame: impulses go first, then ROF and the CNN compete."""

from dataclasses import replace

from ..imaging.pixels import Frame
from ..results import Notice
from ..search.trace import Choice, Trace
from . import learned, variation
from .impulse import remove_impulses
from .task import Outcome, Task


def automatic(task: Task) -> Outcome:
    """Denoise by whichever method scores best, and say why."""
    if not task.windows:
        trace = Trace(best=Choice(lam=0, iteration=0))
        return Outcome("rof", None, trace, None, reason="There is nothing to judge.")
    image, count = remove_impulses(task)
    if not count:
        return _contest(task, "The input")
    outcome = _contest(replace(task, frame=Frame(image, task.frame.data_range)), "That")
    what = "impulse or hot pixel" if count == 1 else "impulses or hot pixels"
    removed = f"The adaptive median replaced {count:,} {what}."
    outcome = replace(
        outcome,
        reason=f"{removed} {outcome.reason}",
        warnings=(Notice("impulses_removed", removed), *outcome.warnings),
    )
    if outcome.image is not None:
        return outcome
    trace = outcome.trace.model_copy(update={"best": Choice(lam=None, iteration=1)})
    return replace(outcome, method="median", image=image, trace=trace)


def _contest(task: Task, subject: str) -> Outcome:
    untouched = task.quality_before
    rof, cnn = (task.using(method=method) for method in ("rof", "cnn"))
    if task.options.strength is not None:
        return replace(learned.learned(cnn), reason="A fixed strength was given.")
    if task.options.lam is not None or untouched is None:
        return replace(variation.total_variation(rof), reason="No search was run.")
    chosen = variation.choose(rof)
    rof_trace, rof_quality = chosen.trace, chosen.quality or untouched
    cnn_trace, cnn_quality = learned.search(cnn, untouched)
    runs, parameters = rof_trace.runs + cnn_trace.runs, cnn_trace.parameters | rof_trace.parameters
    trace = rof_trace.model_copy(update={"runs": runs, "parameters": parameters})
    reason = (
        f"{subject} scored {untouched:.3f}, ROF {rof_quality:.3f} and the CNN {cnn_quality:.3f}."
    )
    if cnn_quality > rof_quality:
        trace.best = cnn_trace.best
        return Outcome("cnn", learned.subtract(cnn, trace.best), trace, cnn_quality, reason=reason)
    return variation.finish(rof, replace(chosen, trace=trace, reason=reason))
