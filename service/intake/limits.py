"""The errors for an upload that could never be taken."""

from quietframe.errors import QuietframeError
from quietframe.jobs.settings import ServiceSettings


def frame_too_large(settings: ServiceSettings) -> QuietframeError:
    if settings.max_bytes <= settings.max_queue_bytes:
        return too_many_bytes(settings)
    return QuietframeError(
        "too_many_bytes",
        f"The file is larger than the whole queue's {settings.max_queue_bytes:,} bytes "
        "(QUIETFRAME_MAX_QUEUE_BYTES).",
    )


def files_too_large(settings: ServiceSettings) -> QuietframeError:
    return QuietframeError(
        "too_many_bytes",
        f"Each file may have {settings.max_bytes:,} bytes (QUIETFRAME_MAX_BYTES), and all together "
        f"{settings.max_queue_bytes:,} (QUIETFRAME_MAX_QUEUE_BYTES).",
    )


def too_many_bytes(settings: ServiceSettings) -> QuietframeError:
    return QuietframeError(
        "too_many_bytes",
        f"The file is over the limit of {settings.max_bytes:,} bytes (QUIETFRAME_MAX_BYTES).",
    )


def batch_too_large(settings: ServiceSettings) -> QuietframeError:
    return QuietframeError(
        "batch_too_large",
        f"A batch holds at most {settings.max_batch_files:,} files (QUIETFRAME_MAX_BATCH_FILES) "
        f"and {settings.max_batch_bytes:,} bytes once unzipped (QUIETFRAME_MAX_BATCH_BYTES).",
    )
