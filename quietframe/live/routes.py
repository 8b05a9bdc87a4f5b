"""The relay's HTTP routes."""

import asyncio
import base64
import threading
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from prometheus_client import generate_latest
from starlette.applications import Starlette
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from ..errors import QuietframeError
from ..serving.access import Access
from ..video.pictures import BOUNDARY
from .feed import Feed
from .metrics import Snapshot, describe
from .outputs.coding import cleaned_jpeg
from .outputs.viewers import Channel, Multipart, Transport, Viewer
from .relay import Relay
from .shots import Shot

_MEDIA_TYPES = {"ts": "video/mp2t", "mjpeg": f"multipart/x-mixed-replace; boundary={BOUNDARY}"}
_BODY = "http.response.body"
_NO_STORE = {"Cache-Control": "no-store"}
_STATUS = {
    "unauthorized": 401,
    "forbidden_origin": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "viewers_full": 429,
    "camera_away": 503,
}
_HEADERS = {
    401: {"WWW-Authenticate": 'Basic realm="Quietframe"'},
    405: {"Allow": "GET, HEAD"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "2"},
}
_UNKNOWN = "Ask for /NAME.ts, /NAME.mjpeg or /NAME.jpg. /health lists the cameras."


def create_app(relay: Relay) -> Starlette:
    """It adds the outputs that it serves to the relay's feeds."""
    routes = _Routes(relay)
    return Starlette(
        routes=[
            Route("/health", routes.health),
            Route("/health/live", JSONResponse({"status": "ok"}), methods=["GET"]),
            Route("/metrics", routes.metrics),
            Route("/{name}.jpg", routes.latest),
            Route("/{name}.{kind}", routes.stream),
        ],
        exception_handlers={QuietframeError: _refuse, HTTPException: _refuse},
    )


class _Routes:
    def __init__(self, relay: Relay) -> None:
        self._relay, self._access = relay, Access(relay.settings)
        self._channels: dict[str, dict[str, Channel]] = {}
        self._jpegs: dict[str, tuple[Shot, asyncio.Future[bytes]]] = {}
        for name, feed in relay.feeds.items():
            kinds = {"ts": Transport(relay.options), "mjpeg": Multipart(relay.options)}
            self._channels[name] = kinds
            feed.outputs += kinds.values()

    async def health(self, request: Request) -> Response:
        """It needs no key, but names the cameras only to one who has it."""
        cameras = self._cameras()
        states = [camera["status"] for camera in cameras.values()]
        known: dict[str, Any] = {state: states.count(state) for state in ("ok", "dropping", "away")}
        with suppress(QuietframeError):
            self._admit(request)
            known["cameras"] = cameras
        if known["away"] == len(states):
            return _problem(QuietframeError("camera_away", "Every camera is away."), known)
        status = "ok" if known["ok"] == len(states) else "degraded"
        return JSONResponse({"status": status, **known}, headers=_NO_STORE)

    async def metrics(self, request: Request) -> Response:
        self._admit(request)
        text = generate_latest(Snapshot(self._cameras()))
        return Response(text, media_type="text/plain; version=0.0.4")

    async def latest(self, request: Request) -> Response:
        feed = self._feed(request)
        shot, made = _current(feed), self._jpegs.get(feed.name)
        if not made or made[0] is not shot:
            coding = asyncio.to_thread(cleaned_jpeg, shot.frame, self._relay.options)
            made = self._jpegs[feed.name] = shot, asyncio.ensure_future(coding)
        return Response(await asyncio.shield(made[1]), 200, _NO_STORE, "image/jpeg")

    async def stream(self, request: Request) -> Response:
        feed, kind = self._feed(request), request.path_params["kind"]
        if kind not in _MEDIA_TYPES:
            raise QuietframeError("not_found", _UNKNOWN)
        with suppress(TimeoutError):  # A recorder may have been started together with the relay.
            async with asyncio.timeout(self._relay.settings.stall_seconds):
                while not feed.current and feed.absence.code == "connecting":
                    await asyncio.sleep(0.05)
        if not feed.current and feed.absence.code != "dropping":  # Then more will come.
            _current(feed)
        most = self._relay.settings.max_viewers
        if sum(len(c.viewers) for kinds in self._channels.values() for c in kinds.values()) >= most:
            detail = f"The limit of {most:,} viewers is reached (QUIETFRAME_MAX_VIEWERS)."
            raise QuietframeError("viewers_full", detail)
        return _Stream(self._channels[feed.name][kind], _MEDIA_TYPES[kind], self._relay.stop)

    def _cameras(self) -> dict[str, dict[str, Any]]:
        return {
            name: describe(feed, self._channels[name], name in self._relay.overloaded)
            for name, feed in self._relay.feeds.items()
        }

    def _feed(self, request: Request) -> Feed:
        self._admit(request)
        if feed := self._relay.feeds.get(request.path_params["name"]):
            return feed
        raise QuietframeError("not_found", _UNKNOWN)

    def _admit(self, request: Request) -> None:
        """A recorder can send a key more easily as the password in an address."""
        headers = MutableHeaders(raw=list(request.headers.raw))
        scheme, _, login = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "basic":
            with suppress(ValueError):
                key = base64.b64decode(login).decode("ascii").partition(":")[2]
                headers["authorization"] = f"Bearer {key}"
        self._access.owner(headers)


class _Stream(Response):
    """It lasts through the camera's absences, until the viewer leaves or the relay stops."""

    def __init__(self, channel: Channel, media_type: str, stop: threading.Event) -> None:
        self.status_code, self.media_type = 200, media_type
        self.init_headers(_NO_STORE | {"X-Accel-Buffering": "no"})
        self._channel, self._stop = channel, stop

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        viewer = Viewer()

        async def pour() -> None:
            while True:
                await send({"type": _BODY, "body": await viewer.read(), "more_body": True})

        async def wait_for_leaving() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass

        self._channel.viewers |= {viewer}
        tasks = []
        try:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            tasks = [asyncio.create_task(pour()), asyncio.create_task(wait_for_leaving())]
            while scope["method"] == "GET" and not self._stop.is_set():
                if (await asyncio.wait(tasks, timeout=0.25, return_when="FIRST_COMPLETED"))[0]:
                    break
        finally:
            self._channel.viewers -= {viewer}
            for task in tasks:
                task.cancel()
        await send({"type": _BODY})


def _current(feed: Feed) -> Shot:
    if shot := feed.current:
        return shot
    raise QuietframeError("camera_away", f"{feed.name} has no current frame. {feed.absence}")


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, QuietframeError):
        return _problem(error, {})
    if isinstance(error, HTTPException) and error.status_code == 405:
        return _problem(QuietframeError("method_not_allowed", "The relay takes only GET."), {})
    return _problem(QuietframeError("not_found", _UNKNOWN), {})


def _problem(error: QuietframeError, more: dict[str, Any]) -> Response:
    status = HTTPStatus(_STATUS[error.code])
    body = {"status": status, "code": error.code, "title": status.phrase, "detail": error.detail}
    headers = _NO_STORE | _HEADERS.get(status, {})
    return JSONResponse(body | more, status, headers, "application/problem+json")
