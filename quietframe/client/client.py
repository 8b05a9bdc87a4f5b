"""``quietframe.Client``."""

import errno
import json
import math
import os
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, Unpack, overload
from urllib.parse import quote

import numpy as np

from ..cameras.options import StillOptions
from ..errors import QuietframeError
from ..options import Keywords, Options
from ..results import FileResult, StillFile
from ..search.trace import Trace
from .records import Batch, Job, file_result, still_result
from .transport import Transport
from .uploads import Form, Source, batch_form, query, still_form

_HOLD_SECONDS = 30
_RECONNECT_SECONDS = 0.5


class Client:
    """A running service, with the library's options, results and errors. Threads may share it.

    ``api_key`` defaults to ``QUIETFRAME_API_KEY``. A request that finds the service busy or away
    is tried again for up to ``retry_seconds``.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        api_key: str | None = None,
        *,
        retry_seconds: float = 60,
    ) -> None:
        api_key = api_key or os.environ.get("QUIETFRAME_API_KEY")
        self._transport = Transport(url, api_key, retry_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._transport.close()

    def denoise(
        self, source: Source, *, container: str | None = None, **options: Unpack[Keywords]
    ) -> FileResult:
        """As ``denoise_bytes``, for a clip too. The job is erased once its result is here."""
        result = file_result(*round_trip(self, self.submit(source, container=container, **options)))
        if isinstance(source, np.ndarray) and source.shape == (*result.image.shape, 1):
            # A file cannot tell H×W×1 from H×W.
            return replace(result, image=result.image[..., None])
        return result

    def submit(
        self,
        source: Source,
        *,
        name: str | None = None,
        webhook: str | None = None,
        container: str | None = None,
        **options: Unpack[Keywords],
    ) -> Job:
        """Queue an image or a clip, and return at once. ``container`` is for a clip's output."""
        form, given = Form([("image", source, name)]), Options.parse(options).given()
        return Job(**self._upload("/v1/jobs", form, given, webhook=webhook, container=container))

    def submit_batch(
        self,
        sources: Source | Iterable[Source],
        *,
        webhook: str | None = None,
        container: str | None = None,
        **options: Unpack[Keywords],
    ) -> Batch:
        """Queue several images or clips, a folder or a zip."""
        given = Options.parse(options).given() | {"container": container}
        return Batch(**self._upload("/v1/batches", batch_form(sources), given, webhook=webhook))

    def still(self, sources: Source | Iterable[Source], **options: Any) -> StillFile:
        """As ``quietframe.still``, of one clip or of images. The job is then erased."""
        return still_result(*round_trip(self, self.submit_still(sources, **options)))

    def submit_still(
        self,
        sources: Source | Iterable[Source],
        *,
        count: int | None = None,
        webhook: str | None = None,
        **options: Any,
    ) -> Job:
        """Queue a still, and return at once. The options are ``quietframe.still``'s."""
        given = StillOptions.parse({"frames": count} | options).given() | {"webhook": webhook}
        request = still_form(sources).request | {"headers": {"Prefer": "respond-async"}}
        return Job(**self._transport.json("POST", "/v1/still", params=query(given), **request))

    def job(self, id: str) -> Job:
        """A job as it is now."""
        return Job(**self._transport.json("GET", _path(id)))

    def batch(self, id: str) -> Batch:
        """A batch as it is now."""
        return Batch(**self._transport.json("GET", _path(id, "batches")))

    @overload
    def wait(self, work: Batch, timeout: float | None = None) -> Batch: ...
    @overload
    def wait(self, work: Job | str, timeout: float | None = None) -> Job: ...
    def wait(self, work: Job | Batch | str, timeout: float | None = None) -> Job | Batch:
        """Return a job (or its id) or a batch once it has ended, however it did."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while True:
            hold = round(min(max(deadline - time.monotonic(), 0), _HOLD_SECONDS), 3)
            now = _like(work, self._transport.json("GET", _path(work), params={"wait": hold}))
            if now.ended:
                return now
            if time.monotonic() >= deadline:
                raise QuietframeError("wait_timeout", f"{now.id} is still {now.status}.")

    def progress(self, job: Job | str) -> Iterator[dict[str, Any]]:
        """A job's steps from its start to its end, as in docs/http.md. It outlasts an outage."""
        seen = 0
        while True:
            resume, answered = {"Last-Event-ID": str(seen)}, False
            try:
                with self._transport.stream("GET", f"{_path(job)}/events", headers=resume) as sent:
                    answered = True
                    for event in _events(sent.iter_lines()):
                        if event.get("event") == "end":
                            return
                        if event.get("event") == "progress":
                            seen = int(event["id"])
                            yield json.loads(event["data"])
            except QuietframeError:
                if not answered:
                    raise
            time.sleep(_RECONNECT_SECONDS)

    def result(self, job: Job | str) -> FileResult:
        """Wait for a job and fetch its result, or raise its error."""
        return file_result(*self._fetch(job))

    def record(self, job: Job | str) -> dict[str, Any]:
        """Wait for a job and fetch its record, which ``quietframe verify`` reads as JSON."""
        return dict(self._transport.json("GET", f"{_path(self._done(job))}/record"))

    @overload
    def cancel(self, work: Batch) -> Batch: ...
    @overload
    def cancel(self, work: Job | str) -> Job: ...
    def cancel(self, work: Job | Batch | str) -> Job | Batch:
        """Stop what is unfinished. Results are kept."""
        return _like(work, self._transport.json("POST", f"{_path(work)}/cancel"))

    def erase(self, work: Job | Batch | str) -> None:
        """Stop a job or a batch, and remove it with its data."""
        with self._transport.stream("DELETE", _path(work)) as response:
            response.read()

    def jobs(self, batch: Batch | str) -> Iterator[Job]:
        """A batch's jobs, in the order sent."""
        return (Job(**item) for item in self._items(f"{_path(batch, 'batches')}/jobs"))

    def download(self, batch: Batch | str, path: str | os.PathLike[str]) -> None:
        """Wait for a batch, and save its archive. ``path`` appears only when it is whole."""
        batch = self.wait(self.batch(batch) if isinstance(batch, str) else batch)
        partial = Path(f"{os.fspath(path)}.{secrets.token_hex(4)}.partial")
        try:
            with self._transport.stream("GET", f"{_path(batch)}/archive") as response:
                with partial.open("wb") as file:
                    file.writelines(response.iter_bytes())
                partial.replace(path)
        except OSError as error:
            code = "disk_full" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "cannot_write"
            raise QuietframeError(code, f"Cannot write {path}: {error.strerror}.") from None
        finally:
            with suppress(OSError):
                partial.unlink()

    def score(self, source: Source, **options: Any) -> float | None:
        """The ``value`` of ``quietframe.score``."""
        answer = self._upload("/v1/score", Form([("image", source, None)]), options)
        return None if answer["score"] is None else float(answer["score"])

    def compare(
        self,
        reference: Source,
        test: Source,
        *,
        filtered_reference: Source | None = None,
        **options: Any,
    ) -> dict[str, Any]:
        """As ``quietframe.compare``."""
        sources = {"reference": reference, "image": test, "filtered_reference": filtered_reference}
        form = Form(
            (field, source, None) for field, source in sources.items() if source is not None
        )
        return dict(self._upload("/v1/compare", form, options))

    def cameras(self) -> list[dict[str, Any]]:
        """Each camera's recent λ and quality, as in docs/http.md."""
        return list(self._items("/v1/cameras"))

    def _upload(self, path: str, form: Form, options: dict[str, Any], **more: str | None) -> Any:
        return self._transport.json("POST", path, params=query(options | more), **form.request)

    def _items(self, path: str) -> Iterator[dict[str, Any]]:
        page: dict[str, Any] = {}
        while not page or page["next"] is not None:
            page = self._transport.json("GET", path, params=query({"cursor": page.get("next")}))
            yield from page["items"]

    def _done(self, job: Job | str) -> Job:
        if isinstance(job, Batch):
            raise QuietframeError(
                "invalid_input", "A batch has no one result: use download or jobs."
            )
        job = self.wait(job)
        if job.error:
            raise QuietframeError(job.error["code"], job.error["detail"])
        if job.result is None:
            raise QuietframeError("job_cancelled", f"Job {job.id} was cancelled.")
        return job

    def _fetch(self, job: Job | str) -> tuple[bytes, dict[str, Any], Trace]:
        job = self._done(job)
        trace = Trace.model_validate(self._transport.json("GET", f"{_path(job)}/trace"))
        with self._transport.stream("GET", f"{_path(job)}/image") as response:
            return response.read(), job.result or {}, trace


def round_trip(
    client: Client, job: Job, on_frame: Callable[[float], None] | None = None
) -> tuple[bytes, dict[str, Any], Trace]:
    """A cleaned file, its summary and its trace. Erasing the job lets a caller go on all day.

    ``on_frame`` gets the share of a clip that is done.
    """
    try:
        if on_frame:
            for step in client.progress(job):
                if "share" in step:
                    on_frame(step["share"])
        return client._fetch(job)
    finally:
        with suppress(QuietframeError):
            client.erase(job)


def _events(lines: Iterable[str]) -> Iterator[dict[str, str]]:
    """Each whole server-sent event's fields."""
    event: dict[str, str] = {}
    for line in lines:
        if line:
            field, _, value = line.partition(": ")
            event[field] = value
        else:
            yield event
            event = {}


def _path(work: Job | Batch | str, kind: str = "jobs") -> str:
    id = work if isinstance(work, str) else work.id
    if not id.strip("."):
        # An empty id, or dots, would name another route.
        raise QuietframeError("not_found", f"{id!r} is not an id.")
    return f"/v1/{'batches' if isinstance(work, Batch) else kind}/{quote(id, safe='')}"


def _like(work: Job | Batch | str, answer: dict[str, Any]) -> Job | Batch:
    return Batch(**answer) if isinstance(work, Batch) else Job(**answer)
