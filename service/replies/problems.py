"""Every error as application/problem+json (RFC 9457), with its status chosen in one place."""

import errno
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel, Field
from redis.asyncio.sentinel import MasterNotFoundError
from redis.exceptions import (
    AuthenticationError,
    NoPermissionError,
    OutOfMemoryError,
    RedisError,
    ResponseError,
)
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from quietframe.errors import QuietframeError
from quietframe.jobs.admission import Refusal
from quietframe.jobs.connections import NotPrimaryError

log = logging.getLogger("quietframe.service")

MEDIA_TYPE = "application/problem+json"

_CODES = {
    400: ("empty_body", "invalid_upload", "missing_image"),
    401: ("unauthorized",),
    403: ("forbidden_origin",),
    404: ("not_found",),
    405: ("method_not_allowed",),
    408: ("upload_timeout",),
    409: ("batch_not_done", "job_cancelled", "job_not_done"),
    413: (
        "batch_too_large",
        "frame_too_large",
        "too_many_bytes",
        "too_many_frames",
        "too_many_pages",
        "too_many_pixels",
    ),
    415: ("not_an_image", "unsupported_format"),
    429: ("batches_full", "queue_full", "results_full", "uploads_full"),
    500: (
        "deadline_exceeded",
        "input_lost",
        "internal_error",
        "invalid_scorer",
        "invalid_setting",
        "newer_record",
        "out_of_memory",
        "worker_lost",
    ),
    503: ("disk_full", "no_workers", "redis_full", "redis_unavailable", "redis_unsuitable"),
    504: ("wait_timeout",),
}
_STATUS = {code: status for status, codes in _CODES.items() for code in codes}
# Any other code of the library's says what is wrong with the image or the options.
_OTHER_STATUS = 422
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    408: {"Connection": "close"},
    503: {"Retry-After": "2"},
}


class Problem(BaseModel):
    """An error."""

    status: int
    code: str = Field(description="Stable: for programs.")
    title: str
    detail: str = Field(description="The cause: for people.")

    @classmethod
    def of(cls, code: str, detail: str) -> "Problem":
        status = _STATUS.get(code, _OTHER_STATUS)
        return cls(status=status, code=code, title=HTTPStatus(status).phrase, detail=detail)

    def response(self, headers: Mapping[str, str] | None = None) -> Response:
        headers = {**_HEADERS.get(self.status, {}), **(headers or {})}
        return Response(self.model_dump_json(), self.status, headers, MEDIA_TYPE)


_CONTENT = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
DOCUMENTED: dict[int | str, dict[str, Any]] = {
    429: {
        "description": "A queue or budget is full. Nothing was stored.",
        "content": _CONTENT,
        "headers": {"Retry-After": {"description": "Seconds.", "schema": {"type": "integer"}}},
    },
    "4XX": {"description": "The request is at fault.", "content": _CONTENT},
    "5XX": {"description": "The service cannot answer now.", "content": _CONTENT},
}


def install(app: FastAPI) -> None:
    for kind in (
        QuietframeError,
        RequestValidationError,
        HTTPException,
        RedisError,
        ClientDisconnect,
        OSError,
        Exception,
    ):
        app.add_exception_handler(kind, _respond)


async def _respond(request: Request, error: Exception) -> Response:
    headers = error.headers if isinstance(error, HTTPException) else None
    if isinstance(error, Refusal) and error.retry_after:
        headers = {"Retry-After": str(error.retry_after)}
    return Problem.of(*explain(error)).response(headers)


def explain(error: Exception) -> tuple[str, str]:
    """The code and the detail."""
    match error:
        case QuietframeError():
            return error.code, error.detail
        case RequestValidationError():
            findings = (f"{item['loc'][-1]}: {item['msg']}" for item in error.errors())
            return "invalid_option", "; ".join(findings)
        case HTTPException(status_code=404):
            return "not_found", "There is no such route. /docs lists them."
        case HTTPException(status_code=405):
            return "method_not_allowed", "This route takes the methods in the Allow header."
        case HTTPException():
            return "invalid_upload", error.detail
        case ClientDisconnect():
            return "invalid_upload", "The connection closed before the upload ended."
        case OutOfMemoryError():
            return "redis_full", "Redis is full. Try again when results have expired."
        case AuthenticationError():
            return "redis_unavailable", "Redis refused the service's user name or password."
        case NoPermissionError():
            return "redis_unsuitable", "Redis's user lacks a permission, which /health names."
        case NotPrimaryError():
            return "redis_unavailable", str(error)
        case MasterNotFoundError():
            log.warning("Redis failed: %s", error)
            return "redis_unavailable", "No Sentinel answers with a working primary of this name."
        case ResponseError():
            # The rest of the message can quote the command, with a user's data.
            log.warning("Redis failed: %s", error)
            word = error.status_code or str(error).rpartition("error: ")[2].partition(" ")[0]
            reason = f" ({word})" if word.isupper() else ""
            return "redis_unavailable", f"Redis refused a command{reason}. See the service's log."
        case RedisError():
            log.warning("Redis failed: %s", error)
            return "redis_unavailable", "Redis does not answer."
        case OSError(errno=errno.ENOSPC | errno.EDQUOT):
            return "disk_full", "The service has no room in TMPDIR for this upload."
        case OSError():
            log.error("A request failed.", exc_info=error)
    return "internal_error", "The service hit a fault. See its log."
