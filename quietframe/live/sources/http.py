"""A camera that speaks HTTP: a multipart stream of JPEGs, or a snapshot to ask for again."""

import ssl
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial

import av
import httpx
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from ...errors import QuietframeError
from ...imaging.formats.sniff import starts_video
from ...imaging.read import read_pixels
from ...settings import Settings
from ...video.inlet import Inlet
from ...video.pictures import end_of, is_followed, kind_of, pictures
from ..address import Address
from ..retry import stalled, wrong_password
from ..settings import LiveSettings
from . import Coded, Connection


def read(address: Address, settings: LiveSettings) -> Generator[Coded]:
    # Setting up a conversion takes longer than making it, so one serves every frame.
    connection, converter = Connection(), VideoReformatter()
    client = httpx.Client(
        headers={"Accept-Encoding": "identity"},
        timeout=settings.stall_seconds,
        verify=address.scheme == "https" and ssl.create_default_context(),
        trust_env=False,  # No proxy.
    )
    try:
        with client:
            while True:
                due, count = time.monotonic() + settings.poll_seconds, 0
                with closing(_get(client, address)) as response:
                    for data in _pictures(response, settings):
                        count += 1
                        yield Coded(connection, partial(_decode, data, converter, settings))
                if not count:
                    raise _no_pictures()
                if count > 1:
                    return
                time.sleep(max(0, due - time.monotonic()))
    except httpx.TimeoutException:
        raise stalled(settings.stall_seconds) from None
    except httpx.ConnectError as error:
        raise QuietframeError("unreachable", f"No connection: {error}.") from None
    except httpx.TransportError:
        raise QuietframeError("unreachable", "The connection broke off.") from None


def _get(client: httpx.Client, address: Address) -> httpx.Response:
    """The password is sent only when it is asked for, and as a digest if that will do."""
    request = client.build_request("GET", address.without_login())
    try:
        response = client.send(request, stream=True)
    except (NotImplementedError, LookupError, ValueError):  # How httpx refuses a challenge.
        detail = "It asks for a kind of Digest authentication that is not supported. Try Basic."
        raise QuietframeError("bad_response", detail) from None
    if response.status_code == 401 and address.login and not client.auth:
        offers = response.headers.get_list("WWW-Authenticate")
        digest = any(offer.lower().startswith("digest ") for offer in offers)
        client.auth = (httpx.DigestAuth if digest else httpx.BasicAuth)(*address.login)
        response.close()
        return _get(client, address)
    if response.is_success:
        return response
    response.close()
    if response.status_code in (401, 403):
        raise wrong_password()
    if response.is_redirect:
        raise QuietframeError("redirected", "It redirects, which is not followed.")
    code = "not_found" if response.status_code == 404 else "unreachable"
    raise QuietframeError(code, f"It answers with HTTP status {response.status_code}.")


def _pictures(response: httpx.Response, settings: LiveSettings) -> Iterator[bytes]:
    chunks, deadline = response.iter_raw(), time.monotonic() + settings.stall_seconds

    def pull() -> bytes:
        if time.monotonic() > deadline:  # Bytes trickle in, and make no picture.
            # Only waiting tells, since an AVI or ASF stream may hold JPEGs.
            other_video = not stream and not inlet.taken and starts_video(bytes(inlet.held[:1024]))
            raise _no_pictures() if other_video else stalled(settings.stall_seconds)
        return next(chunks, b"")

    inlet = Inlet(pull, settings)
    stream = response.headers.get("Content-Type", "").lower().startswith("multipart/")
    kind = kind_of(inlet.peek(8))
    sized = "Content-Length" in response.headers
    if kind and not stream and (sized or not is_followed(inlet, kind, end_of(inlet, kind))):
        yield inlet.rest()  # One snapshot, though a thumbnail may follow it.
        return
    for picture in pictures(inlet, kind or "jpeg"):
        yield picture
        deadline = time.monotonic() + settings.stall_seconds


def _no_pictures() -> QuietframeError:
    detail = "It sends neither MJPEG nor a JPEG or PNG snapshot. Other video is read over RTSP."
    return QuietframeError("not_an_image", detail)


def _decode(data: bytes, converter: VideoReformatter, settings: Settings) -> list[av.VideoFrame]:
    pixels = np.atleast_3d(read_pixels(data, settings))
    if pixels.dtype != np.uint8:
        raise QuietframeError("unsupported_format", "Its pictures have more than 8 bits.")
    rgb = pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., :1].repeat(3, 2)
    even = np.ascontiguousarray(rgb[: len(rgb) & ~1, : rgb.shape[1] & ~1])
    frame = converter.reformat(
        av.VideoFrame.from_numpy_buffer(even, "rgb24"),
        format="yuv420p",
        dst_colorspace=Colorspace.ITU709,
        dst_color_range=ColorRange.MPEG,
        threads=1,
    )
    frame.colorspace, frame.color_range = 1, ColorRange.MPEG
    return [frame]
