"""FFmpeg's RTSP, for reading and publishing: kept to the address given, and kept out of the log."""

from collections.abc import Iterator
from contextlib import contextmanager

import av

from ..errors import QuietframeError
from .retry import stalled, wrong_password


def options(transport: str, seconds: float) -> dict[str, str]:
    return {
        "rtsp_transport": transport,
        "timeout": str(round(seconds * 1e6)),
        # FFmpeg follows no redirect unless "rtsp" is listed here.
        "protocol_whitelist": "tcp,tls,udp,rtp",
    }


@contextmanager
def explained(seconds: float) -> Iterator[None]:
    """FFmpeg's errors quote the address. These do not."""
    try:
        yield
    except (av.HTTPUnauthorizedError, av.HTTPForbiddenError):
        raise wrong_password() from None
    except av.HTTPNotFoundError:
        raise QuietframeError("not_found", "The server has no stream at this path.") from None
    except av.ArgumentError:
        detail = "It redirects, which is not followed, or its answer makes no sense."
        raise QuietframeError("redirected", detail) from None
    except (av.ExitError, TimeoutError):
        raise stalled(seconds) from None
    except av.FFmpegError as error:
        raise QuietframeError("unreachable", f"RTSP failed: {error.strerror}.") from None
