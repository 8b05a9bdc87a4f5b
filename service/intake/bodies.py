"""Request bodies as they arrive: bounded in size, in time, and in how much is held at once."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress

from fastapi import Request
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from quietframe.errors import QuietframeError
from quietframe.jobs.admission import Refusal

# Slower than a 2G modem. It is there so that a trickle cannot hold its bytes for ever.
_MIN_BYTES_A_SECOND = 1024
_LINGER_SECONDS = 5


def declared_size(request: Request, limit: int, too_large: QuietframeError) -> int:
    """The Content-Length; 0 when there is none."""
    size = int(request.headers.get("content-length", 0))
    if size > limit:
        raise too_large
    return size


class Intake:
    """Bounds the bytes of uploads that this process has received and not yet stored."""

    def __init__(self, capacity: int, stall_seconds: float) -> None:
        self._free = capacity
        self._stall_seconds = stall_seconds

    @contextmanager
    def body(
        self, request: Request, limit: int, too_large: QuietframeError
    ) -> Iterator[AsyncIterator[bytes]]:
        """The body's chunks, which count as held for as long as the context lasts."""
        held = 0

        async def chunks() -> AsyncIterator[bytes]:
            nonlocal held
            stream, clock = request.stream(), asyncio.get_running_loop().time
            began = clock()
            while chunk := await self._next(
                stream, min(clock(), began + held / _MIN_BYTES_A_SECOND)
            ):
                held += len(chunk)
                self._free -= len(chunk)
                if held > limit:
                    raise too_large
                if self._free < 0:
                    raise Refusal("uploads_full", "Too many uploads are arriving at once.", 2)
                yield chunk

        try:
            yield chunks()
        finally:
            self._free += held

    async def _next(self, stream: AsyncIterator[bytes], since: float) -> bytes:
        try:
            async with asyncio.timeout_at(since + self._stall_seconds):
                return await anext(stream, b"")
        except TimeoutError:
            raise QuietframeError(
                "upload_timeout",
                f"The upload stalled for {self._stall_seconds:g} s (QUIETFRAME_UPLOAD_TIMEOUT), "
                f"or came slower than {_MIN_BYTES_A_SECOND} bytes a second.",
            ) from None


class Linger:
    """After an early answer, reads on for a moment before the connection may close.

    Many clients send the whole body before they read. Closing on them would replace a 401, 413 or
    429 with a broken pipe.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "POST":
            return await self._app(scope, receive, send)
        # A client that waits for 100 Continue sends nothing until the body is first asked for.
        arriving = "expect" not in Headers(scope=scope)

        async def noting() -> Message:
            nonlocal arriving
            message = await receive()
            arriving = message.get("more_body", False)
            return message

        async def lingering(message: Message) -> None:
            if arriving and message["type"] == "http.response.body":
                await send({**message, "more_body": True})
                if message.get("more_body"):
                    return
                with suppress(TimeoutError):
                    async with asyncio.timeout(_LINGER_SECONDS):
                        while arriving:
                            await noting()
                message = {"type": "http.response.body"}
            await send(message)

        return await self._app(scope, noting, lingering)
