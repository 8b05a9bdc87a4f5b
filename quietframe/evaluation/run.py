"""The lab's run: its cases, their trials and the report."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..arrays import Pixels
from ..errors import QuietframeError, as_error
from ..folders.outcome import Reporter
from ..folders.reading import read_file
from ..imaging.read import read_pixels
from ..settings import Settings
from ..text import printable
from .cases import Case, real_case, synthetic_cases
from .exhibits import Exhibits
from .methods import Denoiser
from .protocol import Trial, run_case

# Each image's name, and how to make its cases.
Plan = list[tuple[str, Callable[[], Iterable[Case]]]]


@dataclass
class Run:
    measures: Sequence[str]
    exhibits: Exhibits
    report: Reporter
    notes: list[str] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    problems: list[tuple[str, str]] = field(default_factory=list)

    def skip(self, name: object, error: QuietframeError) -> None:
        self.report.say(f"{name}: failed: {error.detail} [{error.code}]")
        self.problems.append((printable(name), printable(error.detail)))


def _read(path: Path) -> Pixels:
    settings = Settings.load()
    return read_pixels(read_file(path, settings), settings)


def synthetic_plan(
    paths: Mapping[str, Path], noises: Sequence[str], levels: Sequence[float], seed: int
) -> Plan:
    def cases(index: int, name: str) -> Iterator[Case]:
        return synthetic_cases(printable(name), index, _read(paths[name]), noises, levels, seed)

    return [(name, partial(cases, index, name)) for index, name in enumerate(paths)]


def real_plan(paths: Mapping[str, Path], found: Sequence[tuple[str, str]], run: Run) -> Plan:
    def cases(noisy: str, clean: str) -> Iterator[Case]:
        yield real_case(printable(noisy), _read(paths[noisy]), _read(paths[clean]))

    run.notes.append("real noisy/clean pairs")
    for name in sorted(paths.keys() - {name for pair in found for name in pair}):
        run.skip(name, QuietframeError("unpaired", "No file's name pairs with it."))
    return [(noisy, partial(cases, noisy, clean)) for noisy, clean in found]


def work(run: Run, plan: Plan, each: int, denoisers: Mapping[str, Denoiser]) -> None:
    with run.report.progress_bar(len(plan) * each) as advance:
        for number, (name, cases) in enumerate(plan, 1):
            run.report.say(f"[{number}/{len(plan)}] {name}")
            try:
                for case in cases():
                    _try(run, case, denoisers)
                    advance()
            except Exception as cause:
                run.skip(name, as_error(cause))


def _try(run: Run, case: Case, denoisers: Mapping[str, Denoiser]) -> None:
    outputs = {}
    for trial, filtered in run_case(case, denoisers, run.measures):
        run.trials.append(trial)
        if filtered:
            outputs[trial.method] = trial, filtered
        else:
            where = f"{case.image} ({case.noise}, sigma {case.sigma:.3g})"
            run.report.say(f"{where}: {trial.method} failed: {trial.error}")
    run.exhibits.offer(case, outputs)
