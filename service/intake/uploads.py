"""From a request to a stored job or batch: its files, options and terms, within the limits."""

import hashlib
import json
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass, replace
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from quietframe.errors import QuietframeError
from quietframe.jobs.admission import Terms
from quietframe.jobs.records import BatchRecord, JobRecord

from .. import webhooks
from ..context import RequestContext
from . import manifest, unzip
from .bodies import declared_size
from .forms import QUEUED, Form
from .limits import batch_too_large, files_too_large, frame_too_large
from .multipart import Part, read_parts

MAX_KEY_LENGTH = 255
# Room for boundaries, part headers and options around an image that is just within the limit.
FORM_ALLOWANCE_BYTES = 64 * 2**10

_MEMORY_SPOOL_BYTES = 16 * 2**20
_MAX_OPTION_BYTES = 4096
_MAX_OPTION_FIELDS = 64
_HASH_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class _Upload:
    files: list[Part]
    options: dict[str, Any]
    terms: Terms


async def accept_job(request: Request, context: RequestContext, form: Form) -> JobRecord:
    """Queue a request's files as one job. A lone image is the raw body or a form field."""
    settings, terms, too_many = context.settings, _terms(request, context), form.too_many()
    count = len(form.files) + (form.most_images - 1 if _is_multipart(request) else 0)
    largest = min(count * settings.max_bytes, settings.max_queue_bytes)
    too_large = frame_too_large(settings) if count == 1 else files_too_large(settings)
    limit = largest + (FORM_ALLOWANCE_BYTES if _is_multipart(request) else 0)
    await context.store.admit("job", min(largest, declared_size(request, limit, too_large)), terms)
    with (
        request.app.state.frame_intake.body(request, limit, too_large) as body,
        SpooledTemporaryFile(_MEMORY_SPOOL_BYTES) as spool,
    ):
        upload = await _read(request, context, form, body, spool, count, too_many)
        if sum(file.size for file in upload.files) > largest:
            raise too_large
        inputs = form.inputs(upload.files)
        if len(inputs) < len(upload.files):
            raise too_many
        name = next(file.filename for file in upload.files if file.field == "image")
        job = await run_in_threadpool(form.job, name, upload.options, inputs, settings)
        return await context.store.submit(job, upload.terms)


async def accept_batch(request: Request, context: RequestContext) -> BatchRecord:
    """Queue a form's files or a zip. Nothing reaches Redis until the whole upload is on disk."""
    settings, terms = context.settings, _terms(request, context)
    limit, too_large = settings.max_batch_bytes, batch_too_large(settings)
    await context.store.admit("batch", declared_size(request, limit, too_large), terms)
    with (
        request.app.state.batch_intake.body(request, limit, too_large) as body,
        SpooledTemporaryFile(_MEMORY_SPOOL_BYTES) as spool,
    ):
        most = settings.max_batch_files
        upload = await _read(request, context, QUEUED, body, spool, most, too_large)
        if not _is_multipart(request) and not unzip.is_zip(upload.files[0]):
            raise QuietframeError(
                "missing_image" if upload.files[0].size else "empty_body",
                "Send a batch as a zip, or as multipart/form-data in fields named image or file.",
            )
        plan = await run_in_threadpool(manifest.plan, upload.files, upload.options, settings)
        jobs = manifest.submissions(plan, upload.options, settings)
        return await context.store.submit_batch(
            jobs, plan.size, upload.options, plan.skipped, upload.terms
        )


async def _read(
    request: Request,
    context: RequestContext,
    form: Form,
    body: AsyncIterator[bytes],
    spool: IO[bytes],
    max_files: int,
    too_many: QuietframeError,
) -> _Upload:
    pairs = request.query_params.multi_items()
    if _is_multipart(request):
        content_type, max_parts = request.headers["content-type"], max_files + _MAX_OPTION_FIELDS
        parts = await read_parts(body, content_type, spool, max_parts, too_many)
        files, others = _sort(parts, form)
        if len(files) > max_files:
            raise too_many
        pairs += map(_field, others)
    elif form.required != ("image",):
        fields = " and ".join(form.required)
        raise QuietframeError("missing_image", f"Send multipart/form-data with fields {fields}.")
    else:
        files = [Part(spool, 0, field="image")]
        async for chunk in body:
            files[0].size += spool.write(chunk)

    given = _given(pairs)
    terms = replace(_terms(request, context), webhook=given.pop("webhook", None))
    if terms.webhook:
        webhooks.checked_url(terms.webhook, context.settings)
    options = form.options(given, {file.field for file in files})
    if terms.idempotency_key:
        route = request.scope["path"].removeprefix(context.settings.root_path)
        asked = [route, options, terms.webhook]
        terms = replace(terms, fingerprint=await run_in_threadpool(_fingerprint, asked, files))
    return _Upload(files, options, terms)


def _sort(parts: list[Part], form: Form) -> tuple[list[Part], list[Part]]:
    """A form's files, each under its own field's name, and its other fields."""
    named = [replace(part, field="image") if part.field == "file" else part for part in parts]
    for field in form.required:
        if not any(part.field == field for part in named):
            wanted = "image or file" if field == "image" else field
            found = ", ".join(repr(part.field[:40]) for part in parts[:5]) or "no fields"
            raise QuietframeError(
                "missing_image", f"The form needs a field named {wanted}. It has {found}."
            )
    # An HTML form sends an empty part for a file that was not chosen.
    files = [p for p in named if p.field in form.required or (p.field in form.optional and p.size)]
    return files, [part for part in named if part.field not in form.files]


def _terms(request: Request, context: RequestContext) -> Terms:
    key = request.headers.get("idempotency-key", "").strip()
    if len(key) > MAX_KEY_LENGTH:
        raise QuietframeError(
            "invalid_option", f"An Idempotency-Key has at most {MAX_KEY_LENGTH} characters."
        )
    return Terms(context.owner, idempotency_key=key or None)


def _fingerprint(asked: list[Any], files: list[Part]) -> str:
    """Of what was sent, and not how: a form's boundary changes with each try."""
    listing = [(file.field, file.filename, file.size) for file in files]
    digest = hashlib.sha256(json.dumps([asked, listing], sort_keys=True).encode())
    for file in files:
        for start in range(0, file.size, _HASH_BLOCK_BYTES):
            digest.update(file.read(_HASH_BLOCK_BYTES, start))
    return digest.hexdigest()


def _field(part: Part) -> tuple[str, str]:
    if part.size > _MAX_OPTION_BYTES:
        raise QuietframeError(
            "invalid_option",
            f"The field {part.field[:80]!r} is too long for an option. "
            "An image goes in a field named image or file.",
        )
    return part.field, part.read().decode(errors="replace")


def _given(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    given: dict[str, str] = {}
    for name, value in pairs:
        if given.setdefault(name, value) != value:
            raise QuietframeError("invalid_option", f"The option {name[:80]!r} has two values.")
    # An HTML form sends its blank fields too.
    return {name: value for name, value in given.items() if value}


def _is_multipart(request: Request) -> bool:
    # Any other type is a raw file: curl calls one application/x-www-form-urlencoded.
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")
