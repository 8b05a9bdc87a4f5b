"""Read a clip in file order, and notice what is wrong with it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import IO, Any, cast

import av
from av.container import InputContainer
from av.stream import Disposition

from ..errors import QuietframeError
from ..imaging.formats.jpeg.ending import decode_scans
from ..imaging.formats.jpeg.segments import parse
from ..results import Notice
from ..settings import Settings
from .complaints import overheard
from .filters import filtered
from .inlet import Pipe
from .kinds import ONE_FILE_ONLY, demuxer_for, first_bytes, piped_framing
from .rate import frame_rate

Timing = tuple[Fraction | None, Fraction]
"""When a frame is shown on the input's clock, and for how long."""

_PICTURES = {"jpeg": "mjpeg", "png": "png_pipe", "pnm": "ppm_pipe"}
_BARE = ("h264", "hevc", "pgm_pipe", *_PICTURES.values())
# Cameras' private notes draw complaints that have no bearing on the picture.
_HARMLESS = re.compile(r"APP fields|\bSEI\b|overread|Overread|EOI missing")
# A failing card or download leaves runs of zeros. H.264 and H.265 allow them only as padding
# before a start code, yet they can decode without complaint.
_HOLE = re.compile(rb"\x00" * 64 + rb"[^\x00\x01]")


@contextmanager
def open_clip(
    source: Path | Pipe, settings: Settings, fps: float | None = None, prompt: bool = False
) -> Iterator["Clip"]:
    """A ``prompt`` pipe gives its first frame without reading on to measure the rate."""
    try:
        start = _start(source)
        container = _open_file(source) if isinstance(source, Path) else _open_pipe(source, prompt)
    except (PermissionError, FileNotFoundError) as error:
        raise QuietframeError("cannot_read", f"It cannot be read: {error.strerror}.") from None
    except av.FFmpegError:
        raise QuietframeError(
            "corrupt_video",
            "The file cannot be opened as a video: it is cut off, damaged or something else, "
            "such as a playlist.",
        ) from None
    with container:
        yield Clip(source, start, container, settings, fps, prompt)


def _start(source: Path | Pipe) -> bytes:
    if isinstance(source, Path):
        return first_bytes(source) or b""
    piped_framing(source)  # It waits for the header.
    return bytes(source.held[:1024])


def _open_file(path: Path) -> InputContainer:
    if not path.stat().st_size:
        raise QuietframeError("empty_body", "The file is empty: it has 0 bytes.")
    return av.open(
        f"file:{path.absolute()}",
        format=demuxer_for(path),
        container_options=ONE_FILE_ONLY,
        metadata_errors="replace",
    )


def _open_pipe(pipe: Pipe, prompt: bool) -> InputContainer:
    kind = piped_framing(pipe) or ""
    named = {"multipart": "mjpeg", "h264": None, **_PICTURES}.get(kind, kind)
    options = {"protocol_whitelist": "none"} | ({"fpsprobesize": "0"} if prompt else {})
    return av.open(
        cast(IO[bytes], pipe),
        "r",
        "pgm_pipe" if pipe.peek(2) == b"P5" else named,
        container_options=options | ({} if named else {"format_whitelist": "h264,hevc"}),
        metadata_errors="replace",
    )


def check_size(width: int, height: int, settings: Settings) -> None:
    if width * height > settings.max_pixels:
        raise QuietframeError(
            "too_many_pixels",
            f"A frame has {width * height:,} pixels ({width}×{height}); the limit is "
            f"{settings.max_pixels:,} (QUIETFRAME_MAX_PIXELS).",
        )


def _is_damage(severity: int, message: str) -> bool:
    if severity > av.logging.ERROR:
        return message.startswith("concealing")
    return not _HARMLESS.search(message)


class Clip:
    """The first video track, decoded, among the other tracks' packets."""

    def __init__(
        self,
        source: Path | Pipe,
        start: bytes,
        container: InputContainer,
        settings: Settings,
        fps: float | None,
        prompt: bool,
    ) -> None:
        self.source, self.start, self.container = source, start, container
        self._settings = settings
        tracks = [
            s for s in container.streams.video if Disposition.attached_pic not in s.disposition
        ]
        if not tracks or tracks[0].codec_context is None:
            raise QuietframeError("corrupt_video", "The file has no video that can be decoded.")
        self.video = tracks[0]
        check_size(self.video.width, self.video.height, settings)
        # Complaints are heard only from this thread, and decoding is a small part of the work.
        self.video.codec_context.thread_count = 1
        self.rate = frame_rate(self.video, container.format.name in _BARE, fps, not prompt)
        self.share_read = 0.0
        self.shed_profile = False
        self._faults = self._packets = self._frames = 0
        self._first_fault = self._cut = self._read_to = 0
        self._first: av.VideoFrame | None = None
        self._items = self._read()

    @property
    def position(self) -> int:
        """The number of the latest frame, from 1. Those that were left out count."""
        return self._frames + self._cut

    def __iter__(self) -> Iterator["av.VideoFrame | av.Packet[Any]"]:
        return self._items

    def timing(self, latest: av.VideoFrame) -> Timing:
        duration, unit, stamp = (
            1 / self.rate.fps,
            self.video.time_base,
            latest.best_effort_timestamp,
        )
        if self.container.format.name == "avi":
            stamp = latest.dts  # AVI has only slots. With B-frames, FFmpeg's guesses are shuffled.
        if self.rate.even or not unit:
            start = (self.video.start_time or 0) * (unit or 0)
            return start + (self.position - 1) * duration, duration
        return None if stamp is None else stamp * unit, latest.duration * unit or duration

    def _read(self) -> Iterator["av.VideoFrame | av.Packet[Any]"]:
        packets = self.container.demux()
        while True:
            packet = None
            with self._listening():
                packet = next(packets, None)
            if packet is None:
                break
            if not packet.size:
                continue
            if packet.is_corrupt:
                self.fault()
            self._read_to = (packet.pos or 0) + packet.size
            if size := self.container.size:
                self.share_read = max(self.share_read, (packet.pos or 0) / size)
            if packet.stream.index == self.video.index:
                self._packets += 1
                if self.video.name in ("h264", "hevc") and _HOLE.search(bytes(packet)):
                    self.fault()
                if self.video.name != "mjpeg" or self._shows_a_picture(packet):
                    yield from self._decode(packet)
            else:
                yield packet
        yield from self._decode(None)

    def first_frame(self) -> av.VideoFrame:
        """A look ahead: it and the sound before it are still to be read."""
        before, size = [], 0
        while self._first is None:
            item = next(self._items, None)
            if item is None or size > self._settings.max_bytes:
                raise QuietframeError("corrupt_video", "No frame of the video can be decoded.")
            before.append(item)
            if isinstance(item, av.VideoFrame):
                self._first, self._items = item, chain(before, self._items)
            else:
                size += item.size
        return self._first

    def fault(self) -> None:
        self._first_fault = self._first_fault or self.position + 1
        self._faults += 1

    def warnings(self) -> Iterator[Notice]:
        """What was wrong, once the clip has been read to its end."""
        yield from self.rate.warnings
        if self._ends_early():
            self.fault()
        if self._faults:
            cut = f" Frames that were cut short ({self._cut:,}) were left out." * bool(self._cut)
            yield Notice(
                "damaged_video",
                f"The video is cut off or damaged, first near frame {self._first_fault:,}. "
                f"The {self._frames:,} frames that could be decoded were kept.{cut}",
            )

    def _shows_a_picture(self, packet: "av.Packet[Any]") -> bool:
        """FFmpeg would finish a cut JPEG with whatever older frame its buffer held."""
        data = bytes(packet)
        if (start := data.find(b"\xff\xd8\xff")) < 0:
            return True
        try:
            layout = parse(data[start:])
            check_size(*layout.size, self._settings)
            if decode_scans(layout)[1]:
                self.fault()
        except QuietframeError as error:
            if error.code == "too_many_pixels":
                raise
            if error.code == "truncated_image":
                self.fault()
                self._cut += 1
                return False
        except (RuntimeError, ValueError):
            pass  # FFmpeg reads more dialects than libjpeg does, and judges those itself.
        return True

    def _ends_early(self) -> bool:
        """A cut between two packets draws no complaint, but the header promised more."""
        if self.container.format.name == "avi":
            # Its count includes dropped frames, so only a missing index proves a cut.
            index = self.video.index_entries
            return not len(index) or index[len(index) - 1].timestamp + 1 < 0.98 * self.video.frames
        if "mov" in self.container.format.name:
            return self._packets < len(self.video.index_entries)
        if self.container.format.name == "yuv4mpegpipe":
            size = self.source.taken if isinstance(self.source, Pipe) else self.container.size
            return self._read_to < (size or 0)
        return False

    def _decode(self, packet: "av.Packet[Any] | None") -> Iterator[av.VideoFrame]:
        frames = []
        with self._listening():
            frames = self.video.codec_context.decode(packet)
        if self.video.name in ("png", "apng"):
            # PyAV frees the name of a PNG's profile twice, once the frame's side data is looked at.
            self.shed_profile |= packet is not None and b"iCCP" in bytes(packet)[:4096]
            frames = [filtered(f, "sidedata", "mode=delete:type=ICC_PROFILE") for f in frames]
        for frame in frames:
            check_size(frame.width, frame.height, self._settings)
            if frame.is_corrupt:
                self.fault()
            self._frames += 1
            yield frame

    @contextmanager
    def _listening(self) -> Iterator[None]:
        try:
            with overheard() as heard:
                yield
            if any(_is_damage(severity, message) for severity, _, message in heard):
                self.fault()
        except av.FFmpegError:
            self.fault()
