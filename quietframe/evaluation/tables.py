"""Trials as rows: one each in the CSV, and their means."""

import csv
import io
from collections.abc import Callable, Hashable, Iterable, Sequence
from statistics import fmean
from typing import TypeVar

from ..text import as_cell
from .protocol import Trial

Key = TypeVar("Key", bound=Hashable)


def as_csv(trials: Iterable[Trial], measures: Sequence[str]) -> str:
    """A cell is empty where there is no value."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    head = ["image", "noise", "sigma", "method", "noisy_psnr", "noisy_ssim", *measures]
    table.writerow([*head, "lambda", "iterations", "strength", "seconds", "error"])
    for t in trials:
        row = [t.image, t.noise, t.sigma, t.method, t.before["psnr"], t.before["ssim"]]
        row += [*map(t.after.get, measures), t.lam, t.iterations, t.strength, t.seconds]
        table.writerow(map(_cell, [*row, t.error and f"{t.error.code}: {t.error.detail}"]))
    return text.getvalue()


def grouped(trials: Iterable[Trial], key: Callable[[Trial], Key]) -> dict[Key, list[Trial]]:
    """In the order of their first appearance."""
    groups: dict[Key, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(key(trial), []).append(trial)
    return groups


def mean(trials: Iterable[Trial], column: str) -> float | None:
    """The mean of a measure, ``noisy_`` measure, ``gain`` or ``seconds``, where it has a value."""
    values = [value for trial in trials if (value := _value(trial, column)) is not None]
    return fmean(values) if values else None


def shown(value: float | None, column: str) -> str:
    """A value with the digits that its kind deserves."""
    if value is None:
        return "–"
    if column in ("mse", "rmse"):
        return f"{value:.4g}"
    digits = 4 if "ssim" in column or column == "vif" else 2
    return f"{value:{'+' if column == 'gain' else ''}.{digits}f}"


def _value(trial: Trial, column: str) -> float | None:
    if column == "gain":
        before, after = trial.before["psnr"], trial.after.get("psnr")
        return None if before is None or after is None else after - before
    if column.startswith("noisy_"):
        return trial.before[column.removeprefix("noisy_")]
    return trial.seconds if column == "seconds" else trial.after.get(column)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return as_cell(value)
    return f"{value:.6g}" if isinstance(value, float) else value
