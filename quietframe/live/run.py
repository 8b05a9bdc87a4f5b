"""A relay with its outputs, from start to stop."""

import logging
import os
import socket
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial

from ..client.client import Client
from ..options import Options
from ..serving.server import HttpServer, address, listen
from .address import Address
from .outputs.forward import Piped, Published
from .outputs.reports import report
from .relay import Relay
from .routes import create_app
from .settings import LiveSettings

_HEADER_SECONDS = 30
_LAST_WORK_SECONDS = 2.0
# Where the system has them: it holds little for a slow viewer, and lets go of one that has stopped.
_SOCKET_OPTIONS = {"TCP_NOTSENT_LOWAT": 2**15, "TCP_USER_TIMEOUT": 30_000}


def run(
    cameras: Mapping[str, Address],
    target: Address | Callable[[bytes], object] | None,
    server: str | None,
    options: Options,
    settings: LiveSettings,
    until: Callable[[], bool],
    announce: Callable[[str], None],
) -> int:
    """Serve the cameras, or publish or pipe the only one to ``target``. Returns an exit status."""
    relay = Relay(cameras, options, settings)
    feeds, http, piped = list(relay.feeds.values()), None, None
    client = Client(server, retry_seconds=0) if server else None
    with ExitStack() as running:
        if isinstance(target, Address):
            feeds[0].outputs.append(Published(target, options, settings.stall_seconds))
        elif target:
            feeds[0].outputs.append(piped := Piped(target, options, relay.stop))
        else:
            app, listener = create_app(relay), running.enter_context(_listen(settings))
        relay.start()
        if not target:
            http = HttpServer(app, listener, _HEADER_SECONDS)
            running.callback(http.close)
            announce(address(listener))
        if client:
            relay.spawn(partial(report, client, feeds, settings.report_seconds, relay.stop))
        relay.watch(lambda: until() or bool(http and not http.alive))
        ended = relay.close(_LAST_WORK_SECONDS)
    error = piped and piped.error
    failed = not until() and not isinstance(error, BrokenPipeError)
    if failed:
        why = f"The output cannot be written: {error.strerror}." if error else "A thread has died."
        logging.getLogger("quietframe.live").error("%s", why)
    if not ended:
        # Python's own exit can crash a thread that is inside FFmpeg or a model.
        os._exit(failed)
    return int(failed)


def _listen(settings: LiveSettings) -> socket.socket:
    listener = listen(settings)
    for name, value in _SOCKET_OPTIONS.items():
        if hasattr(socket, name):
            listener.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    return listener
