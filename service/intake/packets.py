"""Counts a clip's packets, in a process of its own.

FFmpeg believes a file's index, so two damaged kilobytes can cost it gigabytes and a minute.
"""

import json
import os
import resource
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

_MOST_BYTES, _MOST_SECONDS = 256 * 2**20, 30
# FFmpeg would decode a few frames to learn about a track. Its parsers know the size without that.
_PACKETS_ONLY = {"codec_whitelist": "none"}


class Track(NamedTuple):
    """The first video track. What could not be read is 0."""

    width: int = 0
    height: int = 0
    packets: int = 0


class Counter:
    """Starts its process with the first clip, and keeps it. That ends when its input closes."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()

    def count(self, path: Path, demuxer: str | None, options: dict[str, str], most: int) -> Track:
        """Read up to ``most`` packets. Without a ``demuxer``, FFmpeg picks one."""
        question = json.dumps([str(path), demuxer, options | _PACKETS_ONLY, most]).encode() + b"\n"
        with self._turn:
            # A stop or a lack of memory can end the process too, so a file gets a second try.
            answer = self._ask(question) or self._ask(question)
        return Track(*json.loads(answer or b"[]"))

    def _ask(self, question: bytes) -> bytes:
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={k: v for k, v in os.environ.items() if not k.startswith("QUIETFRAME_")},
            start_new_session=True,
        )
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            os.write(process.stdin.fileno(), question)
        answer: bytes = process.stdout.readline()
        if not answer:
            process.communicate()
            self._process = None
        return answer


def _read(path: str, demuxer: str | None, options: dict[str, str], most: int) -> Track:
    import av
    from av.stream import Disposition

    track = Track()
    # Damage further on is for the worker to name, and leaves the frames before it.
    with (
        suppress(av.FFmpegError, MemoryError),
        av.open(
            f"file:{path}", "r", demuxer, container_options=options, metadata_errors="replace"
        ) as file,
    ):
        tracks = [s for s in file.streams.video if Disposition.attached_pic not in s.disposition]
        if tracks and tracks[0].codec_context is not None:
            packets = (packet for packet in file.demux(tracks[0]) if packet.size)
            for number, _ in enumerate(islice(packets, most), 1):
                track = Track(tracks[0].width, tracks[0].height, number)
    return track


def _answer() -> None:
    with suppress(ValueError):  # The operator's own limit is lower.
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    for line in sys.stdin:
        signal.alarm(_MOST_SECONDS)
        print(json.dumps(_read(*json.loads(line))), flush=True)
        signal.alarm(0)


if __name__ == "__main__":
    _answer()
