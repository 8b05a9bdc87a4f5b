"""The errors that every format's reader raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import QuietframeError
from . import READ

*_FIRST, _LAST = (entry.label for entry in READ.values())
READABLE = f"Quietframe reads {', '.join(_FIRST)} and {_LAST}."

# Far above any real file, yet few enough to walk in a fraction of a second.
MAX_BLOCKS = 200_000


def truncated(label: str, where: str = "it ends before the picture does") -> QuietframeError:
    return QuietframeError("truncated_image", f"The {label} file is cut off: {where}.")


def corrupt(label: str, why: str) -> QuietframeError:
    return QuietframeError("corrupt_image", f"The {label} file is damaged: {why}.")


def unsupported(what: str, advice: str = READABLE) -> QuietframeError:
    return QuietframeError("unsupported_format", f"{what} is not supported. {advice}")


@contextmanager
def blaming_the_file(label: str) -> Iterator[None]:
    """Codec libraries meet damage with every kind of exception. Give them one code."""
    try:
        yield
    except (QuietframeError, MemoryError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise corrupt(label, reason) from error
