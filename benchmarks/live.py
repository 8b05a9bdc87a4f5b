"""The relay under load: RTSP cameras replay night clips, and each has a viewer. Linux only.

``OVERLOAD_SECONDS`` shortens the last run from its half hour.
"""

import math
import os
import subprocess
import sys
import threading
import time
from bisect import bisect
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import av
import cv2
import httpx
import numpy as np

from .deployment import cpu_seconds, resident_mb, until
from .filming import shot
from .footage import CLIPS, frames
from .report import table
from .rtsp import Recording, Replay, number_of, record, rtsp_server

_LOOP_SECONDS, _SETTLE_SECONDS, _STEADY_SECONDS = 4, 10, 60
_PHOTONS = 60
# FFmpeg's parser would keep each frame from the viewer until the next begins.
_PROMPT = {"fflags": "+noparse+nofillin", "analyzeduration": "100000", "fpsprobesize": "0"}


def night_clip(data: Path, size: tuple[int, int], fps: int, megabits: int) -> Recording:
    """A person walks in a corridor, there and back, so that the loop has no cut."""
    day = frames(data, CLIPS[1], 50, 50 + fps * _LOOP_SECONDS // 2)
    noisy, _ = shot(np.stack([cv2.resize(frame, size) for frame in day]), _PHOTONS)
    images = (cv2.cvtColor(frame, cv2.COLOR_YUV2RGB_I420) for frame in [*noisy, *noisy[::-1]])
    return record(images, fps, maxrate=f"{megabits}M", bufsize=f"{megabits}M")


class Viewer(threading.Thread):
    """It decodes one frame, to read its number. The rest are known by their timestamps."""

    def __init__(self, url: str, camera: Replay) -> None:
        super().__init__(daemon=True)
        self.url, self.camera = url, camera
        self.seen: dict[int, float] = {}
        """When each frame arrived, by its count among the camera's, less some whole loops."""
        self.leaving = threading.Event()

    def run(self) -> None:
        fps, offset = self.camera.recording.fps, None
        with av.open(self.url, format="mpegts", container_options=_PROMPT, timeout=60) as stream:
            for packet in stream.demux(video=0):
                if self.leaving.is_set() or packet.pts is None:
                    return
                tick = round(packet.pts * packet.time_base * fps)
                if offset is None:
                    offset = number_of(packet.decode()[0].to_ndarray(format="rgb24")) - tick
                self.seen[tick + offset] = time.monotonic()

    def delays(self, began: float, ended: float) -> list[float | None]:
        """Of each frame that was sent in this time. The quickest is taken to be under a loop."""
        seen, sent, loop = self.seen.copy(), self.camera.sent, len(self.camera.recording.packets)
        lost = min(bisect(sent, at) - 1 - count for count, at in seen.items()) // loop * loop
        counts = range(bisect(sent, began), bisect(sent, ended))
        return [seen[n - lost] - sent[n] if n - lost in seen else None for n in counts]


@dataclass(frozen=True)
class Run:
    name: str
    seconds: float
    sent: int
    delays: list[list[float]]
    """For each camera, of each frame that its viewer got: from the camera's socket to there."""
    cores: float
    megabytes: list[float]
    gain: float
    """In the quality score. It is 0 if the frames were left as they were."""
    hurried: float

    def row(self) -> list[object]:
        delays, counts = np.concatenate(self.delays) * 1000, list(map(len, self.delays))
        return [
            self.name,
            round(self.seconds),
            f"{self.sent - len(delays):,} of {self.sent:,}",
            f"{self.hurried:.0%}",
            f"{min(counts) / self.seconds:.1f}–{max(counts) / self.seconds:.1f}",
            *(round(delay) for delay in np.percentile(delays, [50, 99, 100])),
            self.cores,
            f"{1000 * self.cores * self.seconds / len(delays):.1f}",
            " → ".join(f"{size:.0f}" for size in self.megabytes),
            self.gain,
        ]


@contextmanager
def relay(cameras: list[str]) -> Iterator[tuple[int, httpx.Client]]:
    """``quietframe live`` with its defaults, once every camera is up. They are named by number."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("QUIETFRAME_")}
    environment |= {"QUIETFRAME_MAX_VIEWERS": str(len(cameras)), "QUIETFRAME_LOG_LEVEL": "error"}
    command = [sys.executable, "-m", "quietframe", "live", "--port", "0"]
    command += [f"{number}={address}" for number, address in enumerate(cameras)]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as live:
        try:
            assert live.stdout is not None
            url = live.stdout.readline().split()[-1]
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
                until(lambda: not http.get("/health").json()["away"])
                yield live.pid, http
        finally:
            live.terminate()


def measure(clip: Recording, count: int, seconds: float) -> Run:
    with rtsp_server() as place, ExitStack() as running:
        addresses, cameras = [f"rtsp://{place}/{number}" for number in range(count)], []
        for address in addresses:
            cameras.append(running.enter_context(Replay(clip, address)))
            time.sleep(1 / count)  # Real cameras do not send their key frames together.
        pid, http = running.enter_context(relay(addresses))
        viewers = [Viewer(f"{http.base_url}/{n}.ts", camera) for n, camera in enumerate(cameras)]
        for viewer in viewers:
            viewer.start()
            running.callback(viewer.leaving.set)
        until(lambda: all(viewer.seen for viewer in viewers))
        time.sleep(min(seconds, _SETTLE_SECONDS))

        began, spent, megabytes = time.monotonic(), cpu_seconds(pid), [resident_mb(pid)]
        for _ in range(3):
            time.sleep(seconds / 3)
            megabytes.append(resident_mb(pid))
        ended, spent = time.monotonic(), cpu_seconds(pid) - spent
        health = [c for c in http.get("/health").json()["cameras"].values() if not c["error"]]
        time.sleep(2)  # For the frames that are on their way.
    fates = [viewer.delays(began, ended) for viewer in viewers]
    delays = [[delay for delay in each if delay is not None] for each in fates]
    gain = float(np.mean([camera["quality_after"] - camera["quality_before"] for camera in health]))
    hurried = float(np.mean([camera["frames_hurried"] / camera["frames_out"] for camera in health]))
    megabits = 8e-6 * sum(len(data) for data, _ in clip.packets) / _LOOP_SECONDS
    name = "{} × {}×{} at {}, {:.1f} Mbit/s".format(count, *clip.size, clip.fps, megabits)
    seconds = ended - began
    sent = sum(map(len, fates))
    return Run(name, seconds, sent, delays, spent / seconds, megabytes, gain, hurried)


def run(data: Path) -> Iterator[str]:
    overload = float(os.environ.get("OVERLOAD_SECONDS", 1800))
    steady, small = min(overload, _STEADY_SECONDS), night_clip(data, (640, 360), 10, 1)
    runs = [measure(small, 8, steady), measure(night_clip(data, (1280, 720), 25, 4), 1, steady)]
    carried = [len(one.delays) * sum(map(len, one.delays)) / one.sent / one.cores for one in runs]
    runs.append(measure(small, math.ceil(2 * carried[0] * len(os.sched_getaffinity(0))), overload))
    head = ["Cameras", "Seconds", "Frames dropped", "Hurried", "Frames a second, each"]
    head += ["Delay, median ms", "99%", "Longest", "Cores used", "CPU ms a frame"]
    yield table([*head, "Memory by thirds, MB", "Gain in score"], [one.row() for one in runs])
    yield (
        f"By CPU time, a core carries {carried[0]:.1f} cameras of the first kind, or "
        f"{carried[1]:.1f} of the second. The last run has twice what all cores carry."
    )
