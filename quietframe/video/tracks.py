"""Carry sound and subtitles over: copied where the container holds them."""

import io
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer
from av.stream import Stream

from ..results import Notice
from .clock import Clock
from .reading import Clip

# A transport stream takes anything, but as private data that no player finds.
_IN_TRANSPORT = ("aac", "aac_latm", "mp2", "mp3", "ac3", "eac3", "dts", "opus", "dvb_subtitle")
_AAC_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)


class Tracks:
    """All of a clip's tracks but its picture."""

    def __init__(self, clip: Clip, output: OutputContainer, origin: Fraction, tags: bool) -> None:
        self._clip, self._output, self._origin = clip, output, origin
        self._copied: dict[int, tuple[Stream, Clock]] = {}
        self._recoded: dict[int, tuple[av.AudioStream, Clock]] = {}
        self.warnings: list[Notice] = []
        kind = output.format.name
        for source in clip.container.streams:
            if source.index == clip.video.index:
                continue
            if clip.container.format.name == "hxvs" and source.start_time is None:
                continue  # FFmpeg lists sound for these files, whether they have any or not.
            known = source.codec_context is not None and kind not in ("h264", "yuv4mpegpipe")
            name = source.codec_context.codec.canonical_name if source.codec_context else "unknown"
            track: Stream
            if known and source.type in ("audio", "subtitle") and _holds(kind, source, name):
                track = output.add_stream_from_template(source)
                self._copied[source.index] = track, Clock(source.time_base or Fraction(1), origin)
            elif known and isinstance(source, av.AudioStream) and source.rate and source.channels:
                track = self._add_aac(source)
                message = f"The container cannot hold {name} sound, so it was re-encoded as AAC."
                self.warnings.append(Notice("audio_reencoded", message))
            else:
                message = f"Track {source.index} ({source.type}, {name}) was left out."
                self.warnings.append(Notice("track_dropped", message))
                continue
            track.disposition = source.disposition
            track.metadata.update(source.metadata if tags else {})

    def write(self, packet: "av.Packet[Any]") -> None:
        index = packet.stream.index
        if index in self._copied:
            track, clock = self._copied[index]
            time = None if packet.pts is None else packet.pts * clock.tick
            packet.pts = packet.dts = clock.stamp(time, (packet.duration or 0) * clock.tick)
            packet.stream = track
            self._output.mux(packet)
        elif index in self._recoded:
            sound, clock = self._recoded[index]
            for frame in self._decode(packet):
                time = None if frame.pts is None else frame.pts * packet.time_base
                frame.pts = clock.stamp(time, Fraction(frame.samples, frame.rate))
                frame.time_base = clock.tick
                self._output.mux(sound.encode(frame))

    def finish(self) -> None:
        for sound, _ in self._recoded.values():
            self._output.mux(sound.encode(None))

    def _add_aac(self, source: av.AudioStream) -> av.AudioStream:
        sound = add_aac(self._output, source.rate, source.channels)
        self._recoded[source.index] = sound, Clock(Fraction(1, source.rate), self._origin)
        return sound

    def _decode(self, packet: "av.Packet[av.AudioStream]") -> Iterator[av.AudioFrame]:
        try:
            yield from packet.decode()
        except av.FFmpegError:
            self._clip.fault()


def add_aac(output: OutputContainer, rate: int, channels: int) -> av.AudioStream:
    rate = rate if rate in _AAC_RATES else 48000
    sound = output.add_stream("aac", rate, layout=f"{channels}c")
    sound.bit_rate = min(96_000, 5 * rate) * channels
    return sound


def _holds(kind: str, source: Stream, name: str) -> bool:
    """Some containers refuse a codec only as they write their header, so one is written."""
    if kind == "mpegts":
        return name in _IN_TRANSPORT
    try:
        with av.open(io.BytesIO(), "w", kind) as trial:
            trial.add_stream_from_template(source)
            trial.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True
