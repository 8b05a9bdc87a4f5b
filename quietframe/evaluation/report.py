"""The lab's report: one HTML file, with no script and nothing fetched."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from .. import __version__
from .charts import blur_chart, colour, lambda_chart
from .exhibits import Exhibits, Panel
from .protocol import Trial
from .style import STYLE
from .tables import grouped, mean, shown

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_PROBLEMS = 200
_SECTIONS = {
    "summary": ("Summary", "The mean gain in PSNR over the noisy images."),
    "problems": ("Problems", "These are left out of every mean."),
    "levels": ("By noise", "Mean PSNR in dB / SSIM. The best PSNR in a column is bold."),
    "measures": ("All measures", "Means over all cases. The CSV file has each one."),
    "lambda": (
        "Quality against λ",
        "Lines are settled solutions at a fixed λ. A dot is what the search returned, without "
        "seeing the truth: it should sit near the top of its line.",
    ),
    "blur": (
        "PSBR against PSNR",
        "Higher keeps more detail; further right has less error. The height above the dotted line "
        "is D, the noise that is left. A filter that blurred nothing is not plotted. One that "
        "finds the noise's size by itself, as the CNN does, spares a clean image and reads high.",
    ),
    "maps": ("SSIM maps", "The image's centre, and its map: white is intact, black is lost."),
}


def as_html(
    title: str,
    trials: Sequence[Trial],
    measures: Sequence[str],
    exhibits: Exhibits,
    notes: Sequence[str] = (),
    problems: Sequence[tuple[str, str]] = (),
) -> str:
    """``notes`` describe the run. ``problems`` are files that could not be used, and why."""
    methods = grouped(trials, lambda trial: trial.method)
    noises = grouped(trials, lambda trial: trial.noise)
    legend = _legend(methods)
    bodies: dict[str, Iterable[str]] = {
        "summary": (_headline(method, own) for method, own in methods.items()),
        "problems": _problems(trials, problems),
        "levels": (_card(noise.capitalize(), _by_level(own)) for noise, own in noises.items()),
        "measures": [_card("", _means(methods, [*measures, "seconds"]))],
        "lambda": _curves(exhibits),
        "blur": (
            _card(noise.capitalize(), _chart(blur_chart(own, list(methods)), "blur") + legend)
            for noise, own in noises.items()
        ),
        "maps": (
            _card(_about(trial), f'<div class="panels">{"".join(map(_panel, panels))}</div>')
            for trial, panels in exhibits.galleries
        ),
    }
    filled = {name: body for name, cards in bodies.items() if (body := "\n".join(cards))}
    links = "".join(f'<a href="#{name}">{_SECTIONS[name][0]}</a> ' for name in filled)
    sections = "\n".join(
        f'<section id="{name}"><h2>{_SECTIONS[name][0]}</h2><p>{_SECTIONS[name][1]}</p>'
        f'<div class="cards">{body}</div></section>'
        for name, body in filled.items()
    )
    images = len({trial.image for trial in trials})
    facts = [f"{images:,} image{'s' * (images != 1)}", f"{len(trials):,} trials", *notes]
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}: Quietframe lab</title><style>{STYLE}</style></head>
<body><header><p>Quietframe {__version__} lab report</p><h1>{escape(title)}</h1>
<p>{escape(" · ".join(facts))}</p><nav>{links}</nav></header>
<main>{sections}</main></body></html>
"""


def _headline(method: str, trials: Sequence[Trial]) -> str:
    done = [trial for trial in trials if not trial.error]
    gain, before, after = (shown(mean(done, c), c) for c in ("gain", "noisy_psnr", "psnr"))
    body = f'<div class="big">{gain} dB</div><small>{before} → {after} dB</small>'
    if failed := len(trials) - len(done):
        body += f'<small class="bad">Failed on {failed:,} of {len(trials):,}</small>'
    return _card(method, body)


def _problems(trials: Sequence[Trial], files: Sequence[tuple[str, str]]) -> Iterator[str]:
    found = [*files, *((f"{t.method} on {_about(t)}", str(t.error)) for t in trials if t.error)]
    if len(found) > _MOST_PROBLEMS:
        found[_MOST_PROBLEMS:] = [(f"{len(found) - _MOST_PROBLEMS:,} more", "")]
    if found:
        yield _card("", _table([], [(what, [escape(why)]) for what, why in found]))


def _by_level(trials: Sequence[Trial]) -> str:
    levels = grouped(trials, lambda trial: trial.level)
    noisy = [_both(own, "noisy_") for own in levels.values()]
    rows: dict[str, list[str]] = {method: [] for method in grouped(trials, lambda t: t.method)}
    for own in levels.values():
        methods = grouped(own, lambda trial: trial.method)
        # A method that skipped the hard images cannot be called the best.
        whole = [mean(ts, "psnr") for ts in methods.values() if not any(t.error for t in ts)]
        best = max(filter(None, whole), default=None)
        for method, cells in rows.items():
            mine = methods.get(method, [])
            won = len(rows) > 1 and best is not None and mean(mine, "psnr") == best
            cells.append(f"<b>{_both(mine)}</b>" if won else _both(mine))
    head = ["All pairs" if level is None else f"σ = {level:g}" for level in levels]
    return _table(["Method", *head], [("Noisy", noisy), *rows.items()])


def _both(trials: Sequence[Trial], prefix: str = "") -> str:
    return " / ".join(shown(mean(trials, prefix + name), name) for name in ("psnr", "ssim"))


def _means(methods: dict[str, list[Trial]], columns: Sequence[str]) -> str:
    rows = [(c, [shown(mean(own, c), c) for own in methods.values()]) for c in columns]
    return _table(["Measure", *methods], rows)


def _curves(exhibits: Exhibits) -> Iterator[str]:
    for noise in dict.fromkeys(curve.chosen.noise for curve in exhibits.curves):
        curves = [curve for curve in exhibits.curves if curve.chosen.noise == noise]
        trials = [curve.chosen for curve in curves]
        names = (t.image if t.level is None else f"σ = {t.level:g}" for t in trials)
        title = f"{noise.capitalize()}: {trials[0].method}"
        title += "" if trials[0].level is None else f" on {trials[0].image}"
        yield _card(title, _chart(lambda_chart(curves), "lambda") + _legend(names))


def _panel(panel: Panel) -> str:
    psnr, ssim = (shown(panel.measured.get(name), name) for name in ("psnr", "ssim"))
    figures = f"{psnr} dB, SSIM {ssim}" if panel.measured else "The truth"
    pictures = _image(panel.picture, "png", panel.label)
    if panel.ssim_map:
        pictures += _image(panel.ssim_map, "png", f"SSIM map: {panel.label}")
    caption = f"<figcaption>{escape(panel.label)}<small>{figures}</small></figcaption>"
    return f"<figure>{caption}{pictures}</figure>"


def _about(trial: Trial) -> str:
    return f"{trial.image}, {trial.noise} noise, σ = {trial.sigma:.3g}"


def _card(title: str, body: str) -> str:
    return f'<div class="card">{title and f"<h3>{escape(title)}</h3>"}{body}</div>'


def _table(head: Sequence[str], rows: Iterable[tuple[str, Sequence[str]]]) -> str:
    """The head and each row's name are text. The cells are HTML."""
    top = "".join(f"<th>{escape(name)}</th>" for name in head)
    body = "".join(
        f"<tr><th>{escape(name)}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for name, cells in rows
    )
    return f"<table><thead><tr>{top}</tr></thead><tbody>{body}</tbody></table>"


def _legend(names: Iterable[str]) -> str:
    return "".join(
        f'<span class="key"><i style="background:{colour(index)}"></i>{escape(name)}</span>'
        for index, name in enumerate(names)
    )


def _chart(svg: bytes, section: str) -> str:
    return _image(svg, "svg+xml", _SECTIONS[section][0])


def _image(data: bytes, kind: str, label: str) -> str:
    return f'<img alt="{escape(label)}" src="data:image/{kind};base64,{b64encode(data).decode()}">'
