"""Which of a batch's files become jobs, and what they will take."""

from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from starlette.concurrency import run_in_threadpool

from quietframe.errors import QuietframeError
from quietframe.imaging.formats.sniff import identify
from quietframe.jobs.records import RECORD_BYTES, Failure, Submission
from quietframe.jobs.settings import ServiceSettings

from . import unzip
from .clips import SNIFF_BYTES, seems_a_clip
from .forms import QUEUED, check_fusion
from .limits import batch_too_large, too_many_bytes
from .multipart import Part
from .names import is_clutter, names_an_image, safe_path
from .unzip import Entry

_BYTES_AT_ONCE = 2**20
_ARCHIVES = (".zip", ".7z", ".rar", ".tar", ".gz", ".tgz")


@dataclass
class Manifest:
    """A batch as it will be stored. The files themselves are still in the spool."""

    entries: list[Entry] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    size: int = 0


def plan(parts: Sequence[Part], options: dict[str, Any], settings: ServiceSettings) -> Manifest:
    """List the files, opening any zips, and refuse a batch that could never fit."""
    manifest = Manifest()
    for entry, wanted in _files(parts, settings):
        if wanted:
            manifest.entries.append(entry)
            manifest.size += RECORD_BYTES + (entry.size if entry.size <= settings.max_bytes else 0)
        else:
            manifest.skipped.append(entry.name or "")
        count = max(len(manifest.entries), len(manifest.skipped))
        if count > settings.max_batch_files or manifest.size > settings.max_batch_bytes:
            raise batch_too_large(settings)
    if not manifest.entries:
        raise QuietframeError("missing_image", "The batch holds no images or clips.")
    if options.get("fuse") and not any(map(_is_clip, manifest.entries)):
        check_fusion(options)
    return manifest


async def submissions(
    manifest: Manifest, options: dict[str, Any], settings: ServiceSettings
) -> AsyncIterator[Submission]:
    """One for each file. A bad file becomes a failed job, and spares the rest."""
    entries = iter(manifest.entries)
    while group := await run_in_threadpool(_load_some, entries, options, settings):
        for job in group:
            yield job


def _load_some(
    entries: Iterator[Entry], options: dict[str, Any], settings: ServiceSettings
) -> list[Submission]:
    """Going to a thread and back takes longer than reading a small file."""
    group, size = [], 0
    for entry in entries:
        try:
            job = QUEUED.job(entry.name, options, {"image": _load(entry, settings)}, settings)
        except QuietframeError as error:
            refusal = Failure(code=error.code, detail=error.detail)
            job = Submission(kind="denoise", name=entry.name, options=options, refusal=refusal)
        group.append(job)
        size += RECORD_BYTES + job.size
        if size >= _BYTES_AT_ONCE:
            break
    return group


def _files(parts: Sequence[Part], settings: ServiceSettings) -> Iterator[tuple[Entry, bool]]:
    for part in parts:
        if is_clutter(safe_path(part.filename or "")):
            continue
        if not unzip.is_zip(part):
            yield Entry(part.filename, part.size, part.read), True
            continue
        try:
            for entry in unzip.entries(part, settings.max_batch_files, batch_too_large(settings)):
                if not is_clutter(entry.name or ""):
                    yield entry, _is_meant(entry)
        except QuietframeError as error:
            if len(parts) == 1 or error.code != "corrupt_archive":
                raise
            yield _unreadable(part.filename, error), True


def _is_meant(entry: Entry) -> bool:
    """Whether a zip's file is to be cleaned, or is one whose failure its sender should hear of."""
    suffix = PurePosixPath(entry.name or "").suffix.lower()
    if names_an_image(entry.name or "") or suffix in _ARCHIVES:
        return True
    try:
        identify(entry.read(SNIFF_BYTES))
    except QuietframeError as error:
        return error.code not in ("not_an_image", "empty_body") or _is_clip(entry)
    return True


def _is_clip(entry: Entry) -> bool:
    with suppress(QuietframeError):
        return seems_a_clip(entry.read(SNIFF_BYTES), entry.name)
    return False


def _unreadable(name: str | None, error: QuietframeError) -> Entry:
    def read(size: int) -> bytes:
        raise error

    return Entry(name, 0, read)


def _load(entry: Entry, settings: ServiceSettings) -> bytes:
    if entry.size > settings.max_bytes:
        raise too_many_bytes(settings)
    data = entry.read(entry.size)
    if data.startswith(b"PK\x03\x04"):
        raise QuietframeError(
            "unsupported_archive", "A zip inside a zip is not opened. Send it as a file of its own."
        )
    return data
