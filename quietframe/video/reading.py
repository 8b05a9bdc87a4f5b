"""Read a clip in file order, and notice what is wrong with it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition

from ..errors import QuietframeError
from ..results import Notice
from ..settings import Settings

# None of these refers to other files or hosts, as playlists and manifests do.
_DEMUXERS = "mov,matroska,avi,mpegts,mpeg,flv,asf,dhav,h264,hevc,mjpeg,jpeg_pipe"
# Cameras' private notes draw complaints that have no bearing on the picture.
_HARMLESS = re.compile(r"APP fields|\bSEI\b|overread|Overread|EOI missing")
# A failing card or download leaves runs of zeros. H.264 and H.265 allow them only as padding
# before a start code, yet they can decode without complaint.
_HOLE = re.compile(rb"\x00" * 64 + rb"[^\x00\x01]")


@contextmanager
def open_clip(path: Path, settings: Settings) -> Iterator["Clip"]:
    only = {"protocol_whitelist": "file", "format_whitelist": _DEMUXERS}
    try:
        if not path.stat().st_size:
            raise QuietframeError("empty_body", "The file is empty: it has 0 bytes.")
        container = av.open(
            f"file:{path.absolute()}", container_options=only, metadata_errors="replace"
        )
    except (PermissionError, FileNotFoundError) as error:
        raise QuietframeError("cannot_read", f"It cannot be read: {error.strerror}.") from None
    except av.FFmpegError:
        raise QuietframeError(
            "corrupt_video",
            "The file cannot be opened as a video: it is cut off, damaged or something else, "
            "such as a playlist.",
        ) from None
    with container:
        yield Clip(container, settings)


def _is_damage(severity: int, message: str) -> bool:
    if severity > av.logging.ERROR:
        return message.startswith("concealing")
    return not _HARMLESS.search(message)


class Clip:
    """The first video track, decoded, among the other tracks' packets."""

    def __init__(self, container: InputContainer, settings: Settings) -> None:
        self.container, self._settings = container, settings
        tracks = [
            s for s in container.streams.video if Disposition.attached_pic not in s.disposition
        ]
        if not tracks or tracks[0].codec_context is None:
            raise QuietframeError("corrupt_video", "The file has no video that can be decoded.")
        self.video = tracks[0]
        self._check_size(self.video.width, self.video.height)
        # Complaints are heard only from this thread, and decoding is a small part of the work.
        self.video.codec_context.thread_count = 1
        self.bare = container.format.name in ("h264", "hevc", "mjpeg", "jpeg_pipe")
        stated = self.video.codec_context.framerate if self.bare else self.video.guessed_rate
        self.rate = Fraction(stated or self.video.average_rate or 25)
        self.share_read = 0.0
        self._faults = self._packets = self._frames = 0
        self._first_fault = 0

    def __iter__(self) -> Iterator["av.VideoFrame | av.Packet[Any]"]:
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
            self.share_read = max(self.share_read, (packet.pos or 0) / (self.container.size or 1))
            if packet.stream.index == self.video.index:
                self._packets += 1
                if self.video.name in ("h264", "hevc") and _HOLE.search(bytes(packet)):
                    self.fault()
                yield from self._decode(packet)
            else:
                yield packet
        yield from self._decode(None)

    def first_frame(self) -> av.VideoFrame:
        for item in self:
            if isinstance(item, av.VideoFrame):
                return item
        raise QuietframeError("corrupt_video", "No frame of the video can be decoded.")

    def fault(self) -> None:
        self._first_fault = self._first_fault or self._frames + 1
        self._faults += 1

    def warnings(self) -> Iterator[Notice]:
        """What was wrong, once the clip has been read to its end."""
        if self._ends_early():
            self.fault()
        if self._faults:
            yield Notice(
                "damaged_video",
                f"The video is cut off or damaged, first near frame {self._first_fault:,}. "
                f"The {self._frames:,} frames that could be decoded were kept.",
            )

    def _ends_early(self) -> bool:
        """A cut between two packets draws no complaint, but the header promised more."""
        if self.container.format.name == "avi":
            # Its count includes dropped frames, so only a missing index proves a cut.
            index = self.video.index_entries
            return not len(index) or index[len(index) - 1].timestamp + 1 < 0.98 * self.video.frames
        if "mov" in self.container.format.name:
            return self._packets < len(self.video.index_entries)
        return False

    def _decode(self, packet: "av.Packet[Any] | None") -> Iterator[av.VideoFrame]:
        frames = []
        with self._listening():
            frames = self.video.codec_context.decode(packet)
        for frame in frames:
            self._check_size(frame.width, frame.height)
            if frame.is_corrupt:
                self.fault()
            self._frames += 1
            yield frame

    @contextmanager
    def _listening(self) -> Iterator[None]:
        """FFmpeg hides most damage, and tells of it only in its log."""
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        av.logging.set_skip_repeated(False)
        try:
            with av.logging.Capture() as heard:
                yield
            if any(_is_damage(severity, message) for severity, _, message in heard):
                self.fault()
        except av.FFmpegError:
            self.fault()
        finally:
            av.logging.set_level(level)

    def _check_size(self, width: int, height: int) -> None:
        if width * height > self._settings.max_pixels:
            raise QuietframeError(
                "too_many_pixels",
                f"A frame has {width * height:,} pixels ({width}×{height}); the limit is "
                f"{self._settings.max_pixels:,} (QUIETFRAME_MAX_PIXELS).",
            )
