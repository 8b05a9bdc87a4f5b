"""Cleaned frames as a JPEG, or as H.264 with the camera's sound as AAC."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from types import SimpleNamespace
from typing import IO, cast

import av
import cv2
from av.codec.context import Flags
from av.container import OutputContainer
from av.video.frame import PictureType
from av.video.reformatter import VideoReformatter

from ...imaging.mark import mark_text
from ...options import Options
from ...video.fields import marked
from ...video.metadata.sei import with_note
from ...video.outlet import PROMPT
from ...video.tracks import add_aac
from ...video.writing import COLOUR_TAGS, X264
from ..shots import Shot
from ..sources import Sound

CRF, PRESET, JPEG_QUALITY = 20, "superfast", 90
_TICK = Fraction(1, 90_000)
_KEY_SECONDS = 2
# Sound runs on from sample to sample, until it is this far from its stamps.
_SLIP_SECONDS = 0.1


def as_jpeg(frame: av.VideoFrame, quality: int) -> bytes:
    # The frame's own reformatter cannot be shared between threads.
    pixels = VideoReformatter().reformat(frame, format="bgr24", threads=1).to_ndarray()
    flags = [cv2.IMWRITE_JPEG_QUALITY, quality]
    return cv2.imencode(".jpg", pixels, flags)[1].tobytes()


def cleaned_jpeg(frame: av.VideoFrame, options: Options) -> bytes:
    """With the mark, as a comment after the JFIF header."""
    data = as_jpeg(frame, options.jpeg_quality or JPEG_QUALITY)
    at, text = 4 + int.from_bytes(data[4:6]), mark_text(options.method).encode()
    return data[:at] + b"\xff\xfe" + (2 + len(text)).to_bytes(2) + text + data[at:]


class Film:
    """Each frame is in the container before ``write`` returns. Its tracks are the first shot's."""

    def __init__(self, output: OutputContainer, first: Shot, options: Options) -> None:
        self._output, self._mark = output, mark_text(options.method)
        self._options = {
            "crf": str(CRF if options.crf is None else options.crf),
            "preset": options.preset or PRESET,
            "tune": "psnr,zerolatency",
            "forced-idr": "1",
        }
        self._track = output.add_stream("libx264", time_base=_TICK)
        self._start(self._track.codec_context, first)
        self._key_due = first.time
        sound = first.connection.sound
        self._sound = _Soundtrack(output, *sound, first.time) if sound else None

    def write(self, shot: Shot, sounds: Sequence[Sound], key: bool = False) -> bool:
        """Returns whether a viewer can begin here, as one can if ``key`` is set."""
        due = shot.time >= self._key_due
        # x264 states a rate, which some players trust over the timestamps.
        off_rate = due and not 0.8 < (shot.rate or 1) / self._rate < 1.25
        if renewed := off_rate or _shape(shot) != self._shape:
            self._start(av.CodecContext.create("libx264", "w"), shot)
        if key := key or due or renewed:
            self._key_due = shot.time + _KEY_SECONDS
        frame = marked(shot.frame, shot.order) if shot.order else shot.frame
        frame.pts, frame.time_base = round(shot.time / _TICK), _TICK
        frame.pict_type = PictureType.I if key else PictureType.NONE
        for coded in self._context.encode(frame):
            packet = with_note(coded, self._mark)
            packet.stream = self._track
            self._output.mux(packet)
        if self._sound:
            for sound in sounds:
                self._sound.write(sound)
        return key

    def _start(self, context: av.VideoCodecContext, shot: Shot) -> None:
        frame, self._context = shot.frame, context
        self._shape, self._rate = _shape(shot), shot.rate or 1
        context.width, context.height, context.pix_fmt = frame.width, frame.height, "yuv420p"
        rate = round(self._rate * 2) / 2 if self._rate > 2 else self._rate
        context.time_base, context.framerate = _TICK, Fraction(rate).limit_denominator(3600)
        context.thread_count = 1
        parameters = f"{X264}:keyint=infinite:scenecut=0"
        if shot.order:
            parameters += f":{shot.order}=1"
            context.flags |= Flags.interlaced_dct
        context.options = self._options | {"x264-params": parameters}
        if shot.connection.aspect:
            context.sample_aspect_ratio = shot.connection.aspect
        for tag in COLOUR_TAGS:
            setattr(context, tag, getattr(frame, tag))


class TransportStream:
    """A ``Film`` as the bytes of MPEG-TS."""

    def __init__(self, first: Shot, options: Options) -> None:
        self._bytes = bytearray()
        sink = cast(IO[bytes], SimpleNamespace(write=self._bytes.extend))
        # The tables that a viewer needs in order to begin come before every frame.
        flags = PROMPT | {"mpegts_flags": "pat_pmt_at_frames"}
        self._output = av.open(sink, "w", "mpegts", container_options=flags)
        self._film = Film(self._output, first, options)

    def code(self, shot: Shot, sounds: Sequence[Sound], key: bool = False) -> tuple[bytes, bool]:
        key = self._film.write(shot, sounds, key)
        chunk = bytes(self._bytes)
        self._bytes.clear()
        return chunk, key

    def close(self) -> None:
        self._output.close()


def _shape(shot: Shot) -> tuple[object, ...]:
    tags = (getattr(shot.frame, tag) for tag in COLOUR_TAGS)
    return shot.frame.width, shot.frame.height, shot.order, shot.connection.aspect, *tags


class _Soundtrack:
    """It keeps its own rate and channels, whatever a camera sends after a reboot."""

    def __init__(self, output: OutputContainer, rate: int, channels: int, start: float) -> None:
        self._output, self._track = output, add_aac(output, rate, channels)
        # The default coder takes up to a sixth of a core for stereo, and this a third of that.
        self._track.codec_context.options = {"aac_coder": "fast"}
        self._next = round(start * self._track.rate)
        self._resampler: tuple[object, av.AudioResampler] | None = None

    def write(self, sound: Sound) -> None:
        rate = self._track.rate
        stamp = round((sound.time or 0) * rate)
        if stamp < self._next - 5 * _SLIP_SECONDS * rate:
            return
        if stamp > self._next + _SLIP_SECONDS * rate:
            self._next = stamp
        for frame in self._frames(sound):
            frame.pts, frame.time_base = self._next, Fraction(1, rate)
            self._next += frame.samples
            self._output.mux(self._track.encode(frame))

    def _frames(self, sound: Sound) -> list[av.AudioFrame]:
        track, frames = self._track, []
        with suppress(av.FFmpegError):  # Damaged sound is a gap.
            for frame in sound.decode():
                kind = frame.format.name, frame.layout.name, frame.rate
                if not self._resampler or self._resampler[0] != kind:
                    fresh = av.AudioResampler(track.format, track.layout, track.rate)
                    self._resampler = kind, fresh
                frame.pts = None
                frames += self._resampler[1].resample(frame)
        return frames
