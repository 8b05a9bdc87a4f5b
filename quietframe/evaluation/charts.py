"""The report's plots, as SVG. Users' names stay out of them: the page holds the legends."""

import io
from collections.abc import Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .exhibits import Curve
from .protocol import Trial
from .tables import grouped, mean

_COLOURS = ("#0b6e99", "#d9730d", "#2f8f5b", "#b23a6f", "#6b52ae", "#8a6d1d", "#4a5563")
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "quietframe",
    "font.size": 9,
    "axes.edgecolor": "#aab2bd",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#eceff3",
    "xtick.color": "#5b6573",
    "ytick.color": "#5b6573",
}


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


@rc_context(_STYLE)
def lambda_chart(curves: Sequence[Curve]) -> bytes:
    """PSNR and SSIM against λ, with a dot on what the search returned."""
    figure = Figure(figsize=(5.6, 2.7), layout="constrained")
    for axes, measure in zip(figure.subplots(1, 2), ("psnr", "ssim"), strict=True):
        for index, curve in enumerate(curves):
            values = [point[measure] for point in curve.points.values()]
            axes.plot(list(curve.points), values, color=colour(index), linewidth=1.4)
            chosen = curve.chosen.lam, curve.chosen.after[measure]
            axes.plot(*zip(chosen), "o", color=colour(index), mec="white", ms=7, zorder=3)
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xticks([0, 1, 3, 10, 30], ["0", "1", "3", "10", "30"])
        axes.set(xlabel="λ", ylabel="PSNR (dB)" if measure == "psnr" else "SSIM")
    return _svg(figure)


@rc_context(_STYLE)
def blur_chart(trials: Sequence[Trial], methods: Sequence[str]) -> bytes:
    """PSBR against PSNR: a faint dot for each trial, and a line through each level's mean."""
    figure = Figure(figsize=(3.7, 2.9), layout="constrained")
    axes = figure.subplots()
    blurred = (trial for trial in trials if trial.after.get("psbr") is not None)
    for method, own in grouped(blurred, lambda trial: trial.method).items():
        shade = colour(methods.index(method))
        _dots(axes, [[trial] for trial in own], color=shade, ls="", ms=3, alpha=0.35)
        _dots(axes, list(grouped(own, lambda trial: trial.level).values()), color=shade, ms=5)
    axes.set(xlabel="PSNR (dB)", ylabel="PSBR (dB)", xlim=axes.get_xlim(), ylim=axes.get_ylim())
    axes.axline((0, 0), slope=1, color="#aab2bd", linestyle=":")
    return _svg(figure)


def _dots(axes: Axes, groups: Sequence[Sequence[Trial]], **style: Any) -> None:
    x, y = ([mean(group, column) or 0 for group in groups] for column in ("psnr", "psbr"))
    axes.plot(x, y, marker="o", **style)


def _svg(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata=dict.fromkeys(("Date", "Creator")))
    return picture.getvalue()
