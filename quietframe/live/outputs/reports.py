"""Show a service a frame of each camera now and then, so that it can watch their health."""

import logging
import threading
import time
from collections.abc import Sequence

from ...client.client import Client
from ...errors import QuietframeError
from ..feed import Feed
from .coding import as_jpeg

log = logging.getLogger("quietframe.live")

# The service judges the camera's noise, which a lower quality would hide.
_QUALITY = 97


def report(client: Client, feeds: Sequence[Feed], seconds: float, stop: threading.Event) -> None:
    """Frames go uncleaned, and a camera that is away posts nothing."""
    due = dict.fromkeys(feeds, 0.0)
    troubles: dict[Feed, str] = {}
    while not stop.wait(min(seconds, 0.5)):
        for feed in feeds:
            if not (feed.current and feed.uncleaned) or time.monotonic() < due[feed]:
                continue
            due[feed] = time.monotonic() + seconds
            try:
                jpeg = as_jpeg(feed.uncleaned.frame, _QUALITY)
                client.submit(jpeg, name=f"{feed.name}.jpg", camera=feed.name)
                troubles.pop(feed, None)
            except QuietframeError as error:
                if error.code not in troubles.values():
                    log.warning(
                        "The service takes no frames. %s", error, extra={"code": error.code}
                    )
                troubles[feed] = error.code
