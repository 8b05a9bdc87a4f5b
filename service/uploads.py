"""From a request to submissions: images and options, checked against the limits."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import Any

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from quietframe.errors import QuietframeError
from quietframe.imaging.header import inspect
from quietframe.jobs.records import Failure, Submission
from quietframe.jobs.settings import ServiceSettings
from quietframe.options import Options

from .multipart import Part, read_parts

IMAGE_FIELDS = ("image", "file")

_MEMORY_SPOOL_BYTES = 16 * 2**20
_MAX_OPTION_BYTES = 4096
_MAX_OPTION_FIELDS = 64
_MAX_NAME_LENGTH = 1024
# Room for boundaries, part headers and options around an image that is just within the limit.
_FORM_ALLOWANCE_BYTES = 64 * 2**10


@dataclass(frozen=True)
class Form:
    """A multipart upload whose files are still in the spool."""

    files: list[Part]
    options: dict[str, Any]


async def read_image(request: Request, settings: ServiceSettings) -> Submission:
    """The one image of a request, as the raw body or a form field."""
    too_large = _too_many_bytes(settings)
    if not _is_multipart(request):
        options = _options(request.query_params.multi_items())
        data = b"".join([chunk async for chunk in _body(request, settings.max_bytes, too_large)])
        return await _checked(data, None, options, settings)
    too_many = QuietframeError("invalid_upload", "Send one image here, or many to /v1/batches.")
    body = _body(request, settings.max_bytes + _FORM_ALLOWANCE_BYTES, too_large)
    async with _form(request, body, 1, too_many) as form:
        return await _checked(form.files[0].read(), _name(form.files[0]), form.options, settings)


@asynccontextmanager
async def read_batch(request: Request, settings: ServiceSettings) -> AsyncIterator[Form]:
    """The files of a batch, on disk for as long as the context lasts."""
    if not _is_multipart(request):
        raise QuietframeError(
            "missing_image", "Send a batch as multipart/form-data, in fields named image or file."
        )
    too_large = QuietframeError(
        "batch_too_large",
        f"A batch holds at most {settings.max_batch_files:,} files (QUIETFRAME_MAX_BATCH_FILES) "
        f"and {settings.max_batch_bytes:,} bytes (QUIETFRAME_MAX_BATCH_BYTES).",
    )
    body = _body(request, settings.max_batch_bytes, too_large)
    async with _form(request, body, settings.max_batch_files, too_large) as form:
        yield form


async def batch_jobs(form: Form, settings: ServiceSettings) -> AsyncIterator[Submission]:
    """One submission for each file. A bad file becomes a failed job, and spares the rest."""
    for part in form.files:
        try:
            if part.size > settings.max_bytes:
                raise _too_many_bytes(settings)
            data = await run_in_threadpool(part.read)
            job = await _checked(data, _name(part), form.options, settings)
        except QuietframeError as error:
            refusal = Failure(code=error.code, detail=error.detail)
            job = Submission(
                kind="denoise", name=_name(part), options=form.options, refusal=refusal
            )
        yield job


async def _checked(
    data: bytes, name: str | None, options: dict[str, Any], settings: ServiceSettings
) -> Submission:
    await run_in_threadpool(inspect, data, settings)
    return Submission(kind="denoise", name=name, options=options, inputs={"image": data})


@asynccontextmanager
async def _form(
    request: Request, body: AsyncIterator[bytes], max_files: int, too_many: QuietframeError
) -> AsyncIterator[Form]:
    with SpooledTemporaryFile(_MEMORY_SPOOL_BYTES) as spool:
        parts = await read_parts(
            body, request.headers["content-type"], spool, max_files + _MAX_OPTION_FIELDS, too_many
        )
        files = [part for part in parts if part.field in IMAGE_FIELDS]
        others = [part for part in parts if part.field not in IMAGE_FIELDS]
        if not files:
            found = ", ".join(repr(part.field[:40]) for part in others[:5]) or "no fields"
            raise QuietframeError(
                "missing_image", f"The form needs a field named image or file. It has {found}."
            )
        if len(files) > max_files:
            raise too_many
        yield Form(files, _options([*request.query_params.multi_items(), *map(_field, others)]))


async def _body(request: Request, limit: int, too_large: QuietframeError) -> AsyncIterator[bytes]:
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    received = 0
    async for chunk in request.stream():
        received += len(chunk)
        if received > limit:
            raise too_large
        yield chunk


def _field(part: Part) -> tuple[str, str]:
    if part.size > _MAX_OPTION_BYTES:
        raise QuietframeError(
            "invalid_option",
            f"The field {part.field[:80]!r} is too long for an option. "
            "An image goes in a field named image or file.",
        )
    return part.field, part.read().decode(errors="replace")


def _options(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    given: dict[str, str] = {}
    for name, value in pairs:
        if given.setdefault(name, value) != value:
            raise QuietframeError("invalid_option", f"The option {name[:80]!r} has two values.")
    # An HTML form sends its blank fields too.
    return Options.parse({name: value for name, value in given.items() if value}).given()


def _is_multipart(request: Request) -> bool:
    # Any other type is a raw image: curl calls one application/x-www-form-urlencoded.
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


def _name(part: Part) -> str | None:
    return part.filename and part.filename[-_MAX_NAME_LENGTH:]


def _too_many_bytes(settings: ServiceSettings) -> QuietframeError:
    return QuietframeError(
        "too_many_bytes",
        f"The file is over the limit of {settings.max_bytes:,} bytes (QUIETFRAME_MAX_BYTES).",
    )
