"""``quietframe evaluate``."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import click

from ..arrays import Pixels
from ..errors import QuietframeError
from ..evaluation.cases import LAB_NOISES, LEVELS, Case, real_case, synthetic_cases
from ..evaluation.exhibits import Exhibits
from ..evaluation.methods import OURS, Denoiser, open_method
from ..evaluation.noise import NOISES
from ..evaluation.pairs import find_pairs
from ..evaluation.protocol import LAB_MEASURES, Trial, run_case
from ..evaluation.tables import as_csv, grouped, mean, shown
from ..imaging.read import read_pixels
from ..metrics.names import MEASURES, chosen_measures
from ..settings import Settings
from .reading import read_file
from .terminal import Stopped, as_error, printable, progress_bar, say, stop_on_signals
from .walking import gather, real
from .writing import replacing, write_file

# Each image's name, and how to make its cases.
_Plan = list[tuple[str, Callable[[], Iterable[Case]]]]


@dataclass
class _Run:
    measures: Sequence[str]
    exhibits: Exhibits
    notes: list[str] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    problems: list[tuple[str, str]] = field(default_factory=list)

    def skip(self, name: object, error: QuietframeError) -> None:
        say(f"{name}: failed: {error.detail} [{error.code}]")
        self.problems.append((printable(name), printable(error.detail)))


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
    help=f"Some of {', '.join(NOISES)}. [default: all but sensor]",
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
    run = _Run(_measures(measures), Exhibits(levels[len(levels) // 2]))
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
        plan, each = _real_plan(paths, found, run), 1
    else:
        plan, each = _synthetic_plan(paths, kinds, levels, seed), len(kinds) * len(levels)
        run.notes.append(f"synthetic noise, seed {seed}")
    if not plan:
        wanted = "pairs, such as a_noisy.png and a_clean.png," if pairs else "images"
        raise click.ClickException(f"No {wanted} were found.")

    code = 0
    with ExitStack() as stack:
        try:
            denoisers = {
                printable(name): stack.enter_context(open_method(name))
                for name in _listed(methods) or ["rof"]
            }
        except QuietframeError as error:
            raise click.UsageError(f"{error.detail} [{error.code}]") from None
        # Opened first, so that a folder that cannot be written is found before the work.
        with replacing(output / "results.csv") as table:
            stop_on_signals()
            try:
                _work(run, plan, each, denoisers)
            except Stopped as stop:
                say("Stopped. The report holds what was done.")
                run.notes.append("stopped before the end")
                code = stop.exit_code
            if not run.trials:
                raise click.ClickException("Nothing was evaluated.")
            table.write_text(as_csv(run.trials, run.measures), "utf-8", "backslashreplace")
    _report(run, printable(real(folder).name), output)
    sys.exit(code or int(bool(run.problems) or any(trial.error for trial in run.trials)))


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
    try:
        return chosen_measures([*LAB_MEASURES, *(MEASURES if names == ["all"] else names)], True)
    except QuietframeError as error:
        raise click.UsageError(f"{error.detail} [{error.code}]") from None


def _read(path: Path) -> Pixels:
    settings = Settings.load()
    return read_pixels(read_file(path, settings), settings)


def _synthetic_plan(
    paths: Mapping[str, Path], noises: Sequence[str], levels: Sequence[float], seed: int
) -> _Plan:
    def cases(index: int, name: str) -> Iterator[Case]:
        return synthetic_cases(printable(name), index, _read(paths[name]), noises, levels, seed)

    return [(name, partial(cases, index, name)) for index, name in enumerate(paths)]


def _real_plan(paths: Mapping[str, Path], found: Sequence[tuple[str, str]], run: _Run) -> _Plan:
    def cases(noisy: str, clean: str) -> Iterator[Case]:
        yield real_case(printable(noisy), _read(paths[noisy]), _read(paths[clean]))

    run.notes.append("real noisy/clean pairs")
    for name in sorted(paths.keys() - {name for pair in found for name in pair}):
        run.skip(name, QuietframeError("unpaired", "No file's name pairs with it."))
    return [(noisy, partial(cases, noisy, clean)) for noisy, clean in found]


def _work(run: _Run, plan: _Plan, each: int, denoisers: Mapping[str, Denoiser]) -> None:
    with progress_bar(len(plan) * each) as advance:
        for number, (name, cases) in enumerate(plan, 1):
            say(f"[{number}/{len(plan)}] {name}")
            try:
                for case in cases():
                    _try(run, case, denoisers)
                    advance()
            except Exception as cause:
                run.skip(name, as_error(cause))


def _try(run: _Run, case: Case, denoisers: Mapping[str, Denoiser]) -> None:
    outputs = {}
    for trial, filtered in run_case(case, denoisers, run.measures):
        run.trials.append(trial)
        if filtered:
            outputs[trial.method] = trial, filtered
        else:
            where = f"{case.image} ({case.noise}, sigma {case.sigma:.3g})"
            say(f"{where}: {trial.method} failed: {trial.error}")
    run.exhibits.offer(case, outputs)


def _report(run: _Run, title: str, output: Path) -> None:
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
