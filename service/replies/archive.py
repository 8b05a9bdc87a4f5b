"""A batch's results as a zip, made as it is sent: one image is in memory at a time."""

import io
import stat
import zipfile
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

from starlette.concurrency import run_in_threadpool

from quietframe.errors import QuietframeError
from quietframe.imaging.formats import READ_ONLY_EXTENSIONS
from quietframe.jobs.media import file_type
from quietframe.jobs.records import BatchRecord, JobRecord
from quietframe.jobs.store import Store
from quietframe.record import Record
from quietframe.video.kinds import EXTENSIONS

from ..intake.names import UniqueNames, names_an_image, safe_path
from .report import Report

_REPORT = "report.csv"
_JOBS_AT_ONCE = 100


class _Tail(io.BytesIO):
    """The end of a file whose start has been sent.

    zipfile can seek back in it to fill in an entry's sizes. Without them, readers that stream
    cannot tell where a stored entry ends.
    """

    _sent = 0

    def tell(self) -> int:
        return self._sent + super().tell()

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        return self._sent + super().seek(position - self._sent)

    def take(self) -> bytes:
        data = self.getvalue()
        self._sent += len(data)
        super().seek(0)
        self.truncate()
        return data


async def stream_archive(store: Store, batch: BatchRecord) -> AsyncIterator[bytes]:
    """If the batch goes meanwhile this raises, and the client sees a broken download."""
    tail, names, report = _Tail(), UniqueNames(), Report()
    names.claim(_REPORT)
    with zipfile.ZipFile(tail, "w") as archive:
        for start in range(0, batch.total, _JOBS_AT_ONCE):
            for job in await store.members(batch, start, _JOBS_AT_ONCE):
                if not job.result:
                    report.add(job)
                    continue
                name = names.claim(_output_name(job, job.result))
                report.add(job, name, await _record(store, job))
                data = await store.output(job, "image")
                await run_in_threadpool(archive.writestr, _entry(name, batch), data)
                yield tail.take()
        await store.batch(batch.id, batch.owner)
        archive.writestr(_entry(_REPORT, batch), report.finish(batch.skipped))
    yield tail.take()


async def _record(store: Store, job: JobRecord) -> Record | None:
    """The jobs of 0.1.0 have none."""
    with suppress(QuietframeError):
        return Record.parse(await store.output(job, "record"))
    return None


def _output_name(job: JobRecord, result: dict[str, Any]) -> str:
    name, (_, extensions) = safe_path(job.name or "") or job.id, file_type(result["format"])
    path = PurePosixPath(name)
    suffix = path.suffix.lower()
    converted = job.kind == "clip" or "format" in job.options or suffix in READ_ONLY_EXTENSIONS
    if job.name and (not converted or suffix in extensions):
        return name
    known = names_an_image(name) or suffix in EXTENSIONS
    return (str(path.with_suffix("")) if known else name) + extensions[0]


def _entry(name: str, batch: BatchRecord) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, (batch.finished_at or batch.created_at).timetuple()[:6])
    entry.external_attr = (stat.S_IFREG | 0o644) << 16
    return entry
