"""One log format for the service and its workers: JSON lines, or plain text on a terminal."""

import json
import logging
import sys
from collections.abc import Iterable
from datetime import UTC, datetime

_FIELDS = ("job", "batch", "status", "code", "attempt", "seconds", "host")
"""What a call may add through ``extra``. Nothing else is ever written."""


def _fields(record: logging.LogRecord) -> dict[str, object]:
    return {name: value for name in _FIELDS if (value := getattr(record, name, None)) is not None}


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **_fields(record),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        fields = "".join(f" {name}={value}" for name, value in _fields(record).items())
        return f"{self.formatTime(record)} {record.levelname} {record.message}{fields}"


class Conditions:
    """Warns of each lasting trouble as it begins, and not at every look."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._known: set[str] = set()

    def report(self, troubles: Iterable[str]) -> None:
        """Take all that is wrong now."""
        known, self._known = self._known, set(troubles)
        for trouble in sorted(self._known - known):
            self._log.warning("%s", trouble)


def configure(level: str) -> None:
    """Log to standard error. Libraries speak only of trouble."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Text() if sys.stderr.isatty() else _Json())
    logging.basicConfig(handlers=[handler])
    logging.getLogger("quietframe").setLevel(level.upper())
