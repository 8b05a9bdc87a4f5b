"""The one error type, shared by the library, the command line and HTTP."""

from pydantic import ValidationError


class QuietframeError(Exception):
    """A failure with a stable ``code`` for programs and a ``detail`` that names the cause."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class Misuse(Exception):
    """A run over files that cannot begin as it was asked for. No one file is to blame."""


def describe(error: ValidationError, prefix: str = "") -> str:
    """Put pydantic's findings on one line, each behind the name of its field."""
    findings = []
    for item in error.errors():
        message = item["msg"].removeprefix("Value error, ")
        name = str(item["loc"][0]) if item["loc"] else ""
        label = prefix + name.upper() if prefix else name
        findings.append(f"{label}: {message}" if name else message)
    return "; ".join(findings)


def as_error(cause: Exception) -> QuietframeError:
    """Any failure as a code and a sentence."""
    if isinstance(cause, QuietframeError):
        return cause
    if isinstance(cause, MemoryError):
        return QuietframeError("out_of_memory", "There is not enough memory for this file.")
    if isinstance(cause, OSError):
        where = f"{cause.filename}: " if cause.filename else ""
        return QuietframeError("io_error", f"{where}{cause.strerror or cause}.")
    return QuietframeError("internal_error", f"{type(cause).__name__}: {cause}")
