"""``--trace``: the evidence for each choice, as JSON, CSV or a plot."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal

from ..errors import Misuse
from ..search.trace import Trace
from ..text import as_cell, printable
from .walking import real
from .writing import Inputs, write_file

_PLOTS: dict[str, Literal["png", "svg", "pdf"]] = {".png": "png", ".svg": "svg", ".pdf": "pdf"}
_TABLES = (".json", ".csv")


def check_kind(path: Path) -> None:
    if path.suffix.lower() not in (*_TABLES, *_PLOTS):
        raise Misuse("--trace takes a file ending in .json, .csv, .png, .svg or .pdf.")


def check_places(paths: Iterable[Path], inputs: Inputs, outputs: Iterable[Path]) -> None:
    taken = {str(real(output)).casefold() for output in outputs}
    for path in paths:
        inputs.guard(path)
        if str(real(path)).casefold() in taken:
            raise Misuse(f"--trace would overwrite the output {path}.")


def place(path: Path, name: str) -> Path:
    """Where the trace of one output among many goes. Plots share a folder; tables share a file."""
    if path.suffix.lower() in _TABLES:
        return path
    return path.with_suffix("") / (name + path.suffix)


def write_trace(path: Path, trace: Trace) -> None:
    kind = path.suffix.lower()
    if kind in _PLOTS:
        from ..search.plot import plot_trace

        write_file(path, plot_trace(trace, _PLOTS[kind]))
    else:
        text = trace.to_csv() if kind == ".csv" else trace.model_dump_json(indent=2) + "\n"
        write_file(path, text.encode())


def write_traces(path: Path, traces: Mapping[str, Trace]) -> None:
    """Write many traces, each under its output's name."""
    kind, named = path.suffix.lower(), sorted(traces.items())
    if kind in _PLOTS:
        for name, trace in named:
            write_trace(place(path, name), trace)
    elif kind == ".json":
        records = {name: trace.model_dump(mode="json") for name, trace in named}
        write_file(path, json.dumps(records, indent=2).encode() + b"\n")
    else:
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        for name, trace in named:
            heading, *rows = csv.reader(trace.to_csv().splitlines())
            if not text.tell():
                table.writerow(["file", *heading])
            table.writerows([printable(as_cell(name)), *row] for row in rows)
        write_file(path, text.getvalue().encode())
