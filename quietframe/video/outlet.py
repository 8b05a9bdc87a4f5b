"""A container that is written to a pipe or a socket, packet by packet."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import IO, cast

import av
from av.container import OutputContainer

PROMPT = {
    "flush_packets": "1",
    # In microseconds: no track waits for another.
    "max_interleave_delta": "1",
    # A stated length lets the reader of a transport stream have a frame before the next begins.
    "omit_video_pes_length": "0",
    "pes_payload_size": "0",
    "cluster_size_limit": "0",
}
"""Options with which FFmpeg's muxers hold back as little as they can."""
_KEPT_BYTES = 2**24


class Outlet:
    """Bytes are sent outside FFmpeg's calls, where a signal or a broken pipe can end the wait."""

    def __init__(self, send: Callable[[bytes], object]) -> None:
        self._send = send
        self._aspect: Fraction | None = None
        self._pending = bytearray()
        self.write = self._pending.extend
        self.beginning = bytearray()
        """Enough of the output to read its header and first frame back."""

    @contextmanager
    def open(self, container: str, aspect: Fraction | None = None) -> Iterator[OutputContainer]:
        options = dict(PROMPT)
        if container == "yuv4mpegpipe":
            options["strict"] = "unofficial"  # Over 8 bits.
            self._aspect = aspect
        with av.open(cast(IO[bytes], self), "w", container, container_options=options) as output:
            yield output
        self.flush()

    def flush(self) -> None:
        data = bytes(self._pending)
        self._pending.clear()
        if self._aspect and not self.beginning:
            # Y4M takes this from a field of the track that PyAV cannot set.
            data = data.replace(b" A0:0 ", b" A%d:%d " % self._aspect.as_integer_ratio(), 1)
        if len(self.beginning) < _KEPT_BYTES:
            self.beginning += data
        if data:
            self._send(data)
