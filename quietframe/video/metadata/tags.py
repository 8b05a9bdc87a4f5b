"""A container's tags and chapters, as FFmpeg reads them."""

import re
from datetime import UTC, datetime

import av
from av.container import InputContainer, OutputContainer

from ..reading import Clip

# These describe the input's own container and coding.
_STALE = re.compile(
    r"major_brand|minor_version|compatible_brands|encoder|software|duration(-\w+)?|_statistics.*"
    r"|(bps|number_of_frames|number_of_bytes)(-\w+)?",
    re.IGNORECASE,
)
# These are copied, but tell nothing of the recording.
_TRIVIAL = re.compile(
    r"handler_name|vendor_id|language|wmfsdk.*|isvbr|deviceconformancetemplate|aspectratio.",
    re.IGNORECASE,
)
# Where each container has room for a line of text, in order of preference.
_ROOM_FOR_MARK = {
    "mp4": ("comment", "description"),
    "mov": ("comment", "keywords"),
    "matroska": ("comment", "description"),
    "avi": ("comment", "encoded_by"),
    "mpegts": ("service_provider",),
}


def source_tags(clip: Clip) -> dict[str, str]:
    tags = _fresh(clip.container.metadata)
    if clip.container.format.name == "dhav" and clip.container.start_time:
        # Its timestamps are the recorder's calendar, and the output's begin at 0.
        began = datetime.fromtimestamp(clip.container.start_time / av.time_base, UTC)
        tags["creation_time"] = f"{began:%Y-%m-%dT%H:%M:%S.%f}Z"
    return tags


def copy_tags(clip: Clip, output: OutputContainer, track: av.VideoStream) -> None:
    output.metadata.update(source_tags(clip))
    track.metadata.update(_fresh(clip.video.metadata))
    if any(name.startswith("com.") for name in output.metadata):
        # MP4 and MOV otherwise leave out phones' tags, the capture date among them.
        output.container_options["movflags"] = "use_metadata_tags"
    output.set_chapters(clip.container.chapters())


def add_mark(output: OutputContainer, text: str) -> None:
    """In a tag that the camera left free, or else after its words."""
    if names := _ROOM_FOR_MARK.get(output.format.name):
        taken = {name.lower(): name for name in output.metadata}
        name = next((name for name in names if name not in taken), None) or taken[names[-1]]
        output.metadata[name] = "; ".join(filter(None, [output.metadata.get(name), text]))


def lost_tags(clip: Clip, written: InputContainer) -> list[str]:
    """A tag has arrived if the output has its name or its value, on the file or on a track."""
    holders = [written.metadata, *(track.metadata for track in written.streams)]
    found = {text.lower() for tags in holders for tag in tags.items() for text in tag}
    lost = [
        f"the capture date ({value})" if name.lower() == "creation_time" else f"the tag {name}"
        for name, value in (_fresh(clip.video.metadata) | source_tags(clip)).items()
        if value.strip() and not _TRIVIAL.fullmatch(name)
        if not {name.lower(), value.lower()} & found
    ]
    return lost + ["the chapters"] * bool(clip.container.chapters() and not written.chapters())


def _fresh(tags: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in tags.items() if not _STALE.fullmatch(name)}
