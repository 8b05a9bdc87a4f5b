"""``report.csv``: a row for each file of a batch, written for spreadsheets."""

import csv
import io
import re
from collections.abc import Iterable

from quietframe.jobs.records import JobRecord
from quietframe.record import Record

_RESULT = ("method", "lambda", "iterations", "quality_before", "quality_after", "width", "height")
_COLUMNS = (
    *("name", "status", "output", *_RESULT, "seconds", "warnings", "error", "detail", "job"),
    *("input_sha256", "output_sha256"),
)

# Where the list separator is a semicolon or a tab, a cell also starts after one of those.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


class Report:
    """Collects the rows."""

    def __init__(self) -> None:
        self._text = io.StringIO()
        self._table = csv.DictWriter(self._text, _COLUMNS, extrasaction="ignore")
        self._table.writeheader()

    def add(self, job: JobRecord, output: str | None = None, record: Record | None = None) -> None:
        result = job.result or {}
        self._write(
            result
            | {
                "name": job.name,
                "status": job.status,
                "output": output,
                "warnings": " ".join(warning["code"] for warning in result.get("warnings", ())),
                "error": job.error and job.error.code,
                "detail": job.error and job.error.detail,
                "job": job.id,
                "input_sha256": record and record.inputs[0].sha256,
                "output_sha256": record and record.output.sha256,
            }
        )

    def finish(self, skipped: Iterable[str]) -> bytes:
        for name in skipped:
            self._write({"name": name, "status": "skipped"})
        # Without the byte order mark, Excel reads the names in the local code page.
        return self._text.getvalue().encode("utf-8-sig")

    def _write(self, row: dict[str, object]) -> None:
        self._table.writerow(
            {k: _FORMULA.sub(r"\1'", v) if isinstance(v, str) else v for k, v in row.items()}
        )
