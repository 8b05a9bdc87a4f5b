"""A trace as a picture."""

import io
import threading
from typing import Literal

from matplotlib import colormaps, colors
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .trace import Trace

_ENDS = {"converged": "o", "pruned": "x", "limit": "s"}
_MOST_LABELS = 10
# Matplotlib shares its font objects between figures.
_DRAWING = threading.Lock()


def plot_trace(trace: Trace, format: Literal["png", "svg", "pdf"]) -> bytes:
    """Draw each run's quality against its iterations, with how it ended and the winner."""
    with _DRAWING:
        picture = io.BytesIO()
        _draw(trace).savefig(picture, format=format, dpi=130)
        return picture.getvalue()


def _draw(trace: Trace) -> Figure:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel="Iteration", ylabel="Quality (estimated PSNR / 60)", title=_title(trace))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.spines[["top", "right"]].set_visible(False)
    if not trace.runs:
        return figure
    strengths = [run.lam or 0 for run in trace.runs]
    span = colors.Normalize(
        min(strengths), max(strengths) + 0.1 * (max(strengths) - min(strengths))
    )
    shades = ScalarMappable(span, colormaps["viridis"])
    labelled = sum(run.lam is not None for run in trace.runs) <= _MOST_LABELS
    for run in sorted(trace.runs, key=lambda run: run.lam or 0):
        won = trace.won(run)
        shade = shades.cmap(span(run.lam or 0))
        label = f"λ = {run.lam:g}, {run.stop}" if labelled and run.lam else None
        if run.strength:
            shade, label = colormaps["Oranges"](0.3 + 0.6 * run.strength), f"CNN × {run.strength:g}"
        axes.plot(
            range(1, len(run.quality) + 1), run.quality, "--" if run.stop == "pruned" else "-",
            color=shade, linewidth=2.4 if won else 1.2, label=label,
            marker=_ENDS[run.stop or "limit"], markevery=[-1],
        )  # fmt: skip
        if won and trace.best.iteration:
            peak = run.quality[trace.best.iteration - 1]
            axes.plot(trace.best.iteration, peak, "*", color="crimson", ms=15, zorder=3)
    if (untouched := trace.parameters.get("quality_before")) is not None:
        axes.axhline(untouched, color="grey", linestyle=":", label="the input")
    if not labelled:
        figure.colorbar(shades, ax=axes, label="λ (dashed runs were pruned)")
    axes.legend(frameon=False, loc="best")
    return figure


def _title(trace: Trace) -> str:
    if not trace.runs:
        return "No search was run"
    if trace.best.strength:
        return f"Best: the CNN at strength {trace.best.strength:g}"
    if not trace.best.lam:
        return "The untouched input scored best"
    return f"Best: λ = {trace.best.lam:g} at iteration {trace.best.iteration}"
