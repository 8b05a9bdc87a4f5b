"""Uvicorn on a thread of its own, which leaves signals and children to the main thread."""

import asyncio
import ipaddress
import logging
import resource
import socket
import threading
from collections.abc import Callable
from contextlib import suppress

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from ..errors import QuietframeError
from .settings import ListenSettings

log = logging.getLogger("quietframe.service")

_LAST_ANSWERS_SECONDS = 2.0


def listen(settings: ListenSettings) -> socket.socket:
    """Bind before anything else starts, so that a port in use is the first thing reported."""
    host, port = settings.host, settings.port
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise QuietframeError(
            "invalid_setting", f"Cannot listen on {host} port {port}: {error.strerror}."
        ) from None
    # Connections inherit this. Without it, a body can wait 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if not settings.api_keys and not ipaddress.ip_address(listener.getsockname()[0]).is_loopback:
        if not settings.allow_anonymous:
            listener.close()
            raise QuietframeError(
                "invalid_setting",
                f"Anyone who can reach {host} could use this service. "
                "Set QUIETFRAME_API_KEYS, or pass --allow-anonymous.",
            )
        log.warning("Anyone who can reach %s can use this service.", address(listener))
    return listener


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _impatient_protocol(seconds: float) -> type[asyncio.Protocol]:
    """Uvicorn would wait for ever on a connection that never completes a request's headers."""

    class Protocol(HttpToolsProtocol):
        _timer: asyncio.TimerHandle | None = None

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._expect_headers(True)

        def on_headers_complete(self) -> None:
            self._expect_headers(False)
            super().on_headers_complete()

        def on_response_complete(self) -> None:
            self._expect_headers(not self.pipeline)
            super().on_response_complete()

        def connection_lost(self, exc: Exception | None) -> None:
            self._expect_headers(False)
            super().connection_lost(exc)

        def _expect_headers(self, expected: bool) -> None:
            if self._timer:
                self._timer.cancel()
            self._timer = self.loop.call_later(seconds, self.transport.close) if expected else None

    return Protocol


def _allow_many_connections() -> None:
    # The usual soft limits, 256 and 1024, are fewer than a site's cameras.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (hard, 10240):
        with suppress(ValueError, OSError):
            return resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
    return None


class HttpServer:
    """Serves from the moment that it is made."""

    def __init__(self, app: ASGIApp, listener: socket.socket, header_seconds: float) -> None:
        _allow_many_connections()
        config = uvicorn.Config(
            app,
            http=_impatient_protocol(header_seconds),
            log_config=None,
            access_log=False,
            ws="none",
        )
        self._server = uvicorn.Server(config)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=[self._server.serve([listener])], daemon=True
        )
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def stop_accepting(self) -> None:
        self._server.should_exit = True

    def close(self, release: Callable[[], object] = lambda: None) -> None:
        """Let answers go out. Then ``release``, on the server's loop, ends those that wait."""
        self.stop_accepting()
        self._thread.join(_LAST_ANSWERS_SECONDS)
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(release)
        self._thread.join(_LAST_ANSWERS_SECONDS)
