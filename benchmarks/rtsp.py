"""RTSP cameras on loopback: MediaMTX, fed with coded clips at their own pace."""

import json
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, cast

import av
import numpy as np

from quietframe.arrays import Pixels

_TICK = Fraction(1, 90_000)
_BITS, _SIDE = 8, 8
_PARAMETERS = {
    "libx264": {"x264-params": "bframes=0:scenecut=0"},
    "libx265": {"x265-params": "bframes=0:repeat-headers=1:log-level=none:pools=none"},
}


@contextmanager
def rtsp_server(**settings: Any) -> Iterator[str]:
    """Yields its HOST:PORT. Anyone may publish and read, unless ``settings`` say otherwise."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        host, port = probe.getsockname()
    config = dict.fromkeys(("rtmp", "hls", "webrtc", "srt"), False) | {
        "logLevel": "error",
        "rtspAddress": f"{host}:{port}",
        "rtspTransports": ["tcp"],
        "readTimeout": "120s",
        "paths": {"all_others": {}},
    }
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "mediamtx.yml").write_text(json.dumps(config | settings))
        with subprocess.Popen(["mediamtx", "mediamtx.yml"], cwd=folder) as server:
            try:
                while server.poll() is None:
                    with suppress(OSError), socket.create_connection((host, port)):
                        break
                    time.sleep(0.02)
                assert server.poll() is None, "MediaMTX did not start."
                yield f"{host}:{port}"
            finally:
                server.kill()


@dataclass(frozen=True)
class Recording:
    codec: str
    size: tuple[int, int]
    fps: int
    packets: list[tuple[bytes, bool]]
    """Each with whether it is a key frame."""


def record(images: Iterable[Pixels], fps: int, codec: str = "libx264", **options: str) -> Recording:
    """With a key frame every second, and each frame's number drawn in its corner."""
    encoder, packets = cast(av.VideoCodecContext, av.CodecContext.create(codec, "w")), []
    encoder.pix_fmt, encoder.time_base, encoder.gop_size = "yuv420p", Fraction(1, fps), fps
    encoder.framerate = Fraction(fps)
    encoder.options = {"preset": "veryfast", **_PARAMETERS[codec], **options}
    for number, image in enumerate(images):
        if not number:
            encoder.height, encoder.width = image.shape[:2]
        frame = av.VideoFrame.from_ndarray(numbered(image, number), "rgb24")
        frame.pts = number
        packets += encoder.encode(frame)
    coded = [(bytes(packet), packet.is_keyframe) for packet in [*packets, *encoder.encode(None)]]
    return Recording(encoder.codec.canonical_name, (encoder.width, encoder.height), fps, coded)


def numbered(image: Pixels, number: int) -> Pixels:
    image = image.copy()
    bits = number >> np.arange(_BITS) & 1
    image[:_SIDE, : _BITS * _SIDE] = 255 * bits.repeat(_SIDE)[:, None]
    return image


def number_of(image: Pixels) -> int:
    blocks = image[:_SIDE, : _BITS * _SIDE].reshape(_SIDE, _BITS, -1).mean(axis=(0, 2))
    return int((blocks > 128) @ (1 << np.arange(_BITS)))


class Replay:
    """A camera that plays a recording in a loop. Its attributes may be changed as it runs."""

    def __init__(self, recording: Recording, address: str, sound: bool = False) -> None:
        """The ``sound`` is a tone of 440 Hz, in G.711."""
        self.recording = recording
        self.clock_shift = 0.0
        self.silent = self.damaging = False
        self.sent: list[float] = []
        """When each frame was sent."""
        self._leaving = threading.Event()
        options = {"rtsp_transport": "tcp", "max_interleave_delta": "1"}
        self._output = av.open(address, "w", "rtsp", container_options=options)
        width, height = recording.size
        self._video = self._output.add_mux_stream(recording.codec, width=width, height=height)
        self._sound = self._output.add_stream("pcm_alaw", 8000, layout="mono") if sound else None
        self._send(0)
        self._thread = threading.Thread(target=self._play, daemon=True)
        self._thread.start()

    def __enter__(self) -> "Replay":
        return self

    def __exit__(self, *exception: object) -> None:
        self._leaving.set()
        self._thread.join()
        with suppress(av.FFmpegError):
            self._output.close()

    def _play(self) -> None:
        count, step = 1, 1 / self.recording.fps
        while not self._leaving.wait(self.sent[0] + count * step - time.monotonic()):
            if not self.silent:
                self._send(count)
            count += 1

    def _send(self, count: int) -> None:
        recording = self.recording
        data, key = recording.packets[count % len(recording.packets)]
        if self.damaging and not key:
            data = data[: len(data) // 2] + b"\xff" * 16
        packet = av.Packet(data)
        packet.stream, packet.time_base, packet.is_keyframe = self._video, _TICK, key
        packet.dts = round(count / recording.fps / _TICK)
        packet.pts = packet.dts + round(self.clock_shift / _TICK)
        self.sent.append(time.monotonic())
        self._output.mux(packet)
        if isinstance(self._sound, av.AudioStream):
            at = np.arange(count * 8000 // recording.fps, (count + 1) * 8000 // recording.fps)
            tone = (8000 * np.sin(at * 2 * np.pi * 440 / 8000)).astype(np.int16)
            frame = av.AudioFrame.from_ndarray(tone[None], "s16", "mono")
            frame.rate, frame.pts, frame.time_base = 8000, int(at[0]), Fraction(1, 8000)
            self._output.mux(self._sound.encode(frame))
