"""``quietframe evaluate``."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import click

from ..evaluation.cases import LAB_NOISES, LEVELS
from ..evaluation.exhibits import Exhibits
from ..evaluation.methods import OURS, open_method
from ..evaluation.pairs import find_pairs
from ..evaluation.protocol import LAB_MEASURES
from ..evaluation.run import Run, real_plan, synthetic_plan, work
from ..evaluation.tables import as_csv, grouped, mean, shown
from ..folders.walking import gather, real
from ..folders.writing import replacing, write_file
from ..metrics.names import MEASURES, chosen_measures
from ..simulation.noise import NOISES
from ..text import printable
from .flags import as_usage
from .report import Report
from .terminal import Stopped, say, stop_on_signals


@click.command("evaluate")
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.option(
    "-o", "--output", type=Path, default="quietframe-report", show_default=True, metavar="FOLDER",
    help="Where results.csv and report.html go.",
)  # fmt: skip
@click.option(
    "--method", "methods", multiple=True, metavar="LIST",
    help=f"{', '.join(OURS)}, or module:function. [default: rof]",
)  # fmt: skip
@click.option(
    "--noise", "noises", multiple=True, metavar="LIST",
    help=f"Some of {', '.join(NOISES)}. [default: all but sensor and night-*]",
)  # fmt: skip
@click.option("--sigma", multiple=True, metavar="LIST", help="Levels. [default: 5,10,15,20,25]")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For other noise.")
@click.option("--measures", multiple=True, metavar="LIST", help="More measures, or all.")
@click.option(
    "--pairs/--no-pairs", default=None, help="Use real noisy/clean pairs. [default: by the names]"
)
def command(
    folder: Path,
    output: Path,
    methods: tuple[str, ...],
    noises: tuple[str, ...],
    sigma: tuple[str, ...],
    seed: int,
    measures: tuple[str, ...],
    pairs: bool | None,
) -> None:
    """Test denoisers on the clean images, or the noisy/clean pairs, in FOLDER.

    A LIST has commas, or repeats its flag.
    """
    kinds, levels = _noises(noises), _levels(sigma)
    run = Run(_measures(measures), Exhibits(levels[len(levels) // 2]), Report())
    if pairs and (noises or sigma):
        raise click.UsageError("Real pairs bring their own noise: leave out --noise and --sigma.")
    sources, others = gather([folder], avoid=output)
    for other in others:
        if other.status == "failed" and other.error:
            run.skip(other.input, other.error)
    paths = {source.name: source.path for source in sources}
    found = [] if pairs is False else find_pairs(paths)
    # A pair or two among many photos may be a coincidence of names.
    if pairs or (found and 4 * len(found) >= len(paths)):
        if noises or sigma:
            raise click.UsageError("These are real pairs. To add noise to each, give --no-pairs.")
        plan, each = real_plan(paths, found, run), 1
    else:
        plan, each = synthetic_plan(paths, kinds, levels, seed), len(kinds) * len(levels)
        run.notes.append(f"synthetic noise, seed {seed}")
    if not plan:
        wanted = "pairs, such as a_noisy.png and a_clean.png," if pairs else "images"
        raise click.ClickException(f"No {wanted} were found.")

    code = 0
    with ExitStack() as stack:
        with as_usage():
            denoisers = {
                printable(name): stack.enter_context(open_method(name))
                for name in _listed(methods) or ["rof"]
            }
        # Opened first, so that a folder that cannot be written is found before the work.
        with replacing(output / "results.csv") as table:
            stop_on_signals()
            try:
                work(run, plan, each, denoisers)
            except Stopped as stop:
                say("Stopped. The report holds what was done.")
                run.notes.append("stopped before the end")
                code = stop.exit_code
            if not run.trials:
                raise click.ClickException("Nothing was evaluated.")
            table.write_text(as_csv(run.trials, run.measures), "utf-8", "backslashreplace")
    _report(run, printable(real(folder).name), output)
    sys.exit(code or int(bool(run.problems) or any(trial.error for trial in run.trials)))


def _report(run: Run, title: str, output: Path) -> None:
    from ..evaluation.report import as_html

    page = as_html(title, run.trials, run.measures, run.exhibits, run.notes, run.problems)
    write_file(output / "report.html", page.encode(errors="backslashreplace"))
    columns = ("noisy_psnr", "psnr", "gain", "ssim", "psbr")
    click.echo(f"{'noise':<15}{''.join(f'{column:>11}' for column in columns)}  method")
    for (noise, method), own in grouped(run.trials, lambda t: (t.noise, t.method)).items():
        done = [trial for trial in own if not trial.error]
        cells = "".join(f"{shown(mean(done, column), column):>11}" for column in columns)
        click.echo(f"{noise:<15}{cells}  {method}")
    say(f"Wrote {output / 'results.csv'} and {output / 'report.html'}.")


def _listed(flags: Iterable[str]) -> list[str]:
    parts = (part.strip() for flag in flags for part in flag.split(","))
    return list(dict.fromkeys(filter(None, parts)))


def _noises(flags: Iterable[str]) -> Sequence[str]:
    names = _listed(flag.lower() for flag in flags)
    if unknown := [name for name in names if name not in NOISES]:
        raise click.UsageError(f"Unknown noise {unknown[0]!r}. Give {', '.join(NOISES)}.")
    return names or LAB_NOISES


def _levels(flags: Iterable[str]) -> Sequence[float]:
    try:
        levels = sorted({float(part) for part in _listed(flags)})
        if all(0.1 <= level <= 255 for level in levels):
            return levels or LEVELS
    except ValueError:
        pass
    raise click.UsageError("--sigma takes numbers from 0.1 to 255, such as 10,25.")


def _measures(flags: Iterable[str]) -> Sequence[str]:
    names = _listed(flags)
    with as_usage():
        return chosen_measures([*LAB_MEASURES, *(MEASURES if names == ["all"] else names)], True)
