"""A batch's results as a zip, made as it is sent: one image is in memory at a time."""

import io
import stat
import zipfile
from collections.abc import AsyncIterator
from pathlib import PurePosixPath
from typing import Any

from starlette.concurrency import run_in_threadpool

from quietframe.imaging.formats import FORMATS
from quietframe.jobs.records import BatchRecord, JobRecord
from quietframe.jobs.store import Store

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
                name = names.claim(_output_name(job, job.result)) if job.result else None
                report.add(job, name)
                if name:
                    data = await store.output(job, "image")
                    await run_in_threadpool(archive.writestr, _entry(name, batch), data)
                    yield tail.take()
        await store.batch(batch.id, batch.owner)
        archive.writestr(_entry(_REPORT, batch), report.finish(batch.skipped))
    yield tail.take()


def _output_name(job: JobRecord, result: dict[str, Any]) -> str:
    name, format = safe_path(job.name or "") or job.id, FORMATS[result["format"]]
    path = PurePosixPath(name)
    if job.name and ("format" not in job.options or path.suffix.lower() in format.extensions):
        return name
    return (str(path.with_suffix("")) if names_an_image(name) else name) + format.extension


def _entry(name: str, batch: BatchRecord) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, (batch.finished_at or batch.created_at).timetuple()[:6])
    entry.external_attr = (stat.S_IFREG | 0o644) << 16
    return entry
