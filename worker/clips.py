"""The task that cleans a clip."""

import errno
from collections.abc import Mapping
from itertools import count

from quietframe.errors import QuietframeError
from quietframe.jobs.claims import Outcome
from quietframe.jobs.media import CONTAINERS
from quietframe.jobs.records import JobRecord
from quietframe.options import Options
from quietframe.processes.scratch import on_disk
from quietframe.progress import Observer, Progress
from quietframe.settings import Settings

from .outputs import THUMBNAIL_SIDE, kept, small_jpeg
from .watch import FrameDone

# By default Redis takes no value of over 512 MiB.
MAX_OUTPUT_BYTES = 500 * 2**20


def denoise_clip(
    job: JobRecord, inputs: Mapping[str, bytes], settings: Settings, observer: Observer
) -> Outcome:
    # Most workers never get a clip, and need not load FFmpeg.
    from av import FFmpegError

    from quietframe.video.denoise import denoise_video
    from quietframe.video.seeking import read_moment

    given, frames = dict(job.options), count(1)
    container, options = given.pop("container"), Options.parse(given)

    def note(step: Progress) -> None:
        observer(step)
        if target.exists() and target.stat().st_size > MAX_OUTPUT_BYTES:
            detail = f"The cleaned clip passed {MAX_OUTPUT_BYTES:,} bytes. Send shorter clips."
            raise QuietframeError("too_many_bytes", detail)

    def on_frame(share: float) -> None:
        note(FrameDone("solve", frame=next(frames), share=share))

    observer(Progress("decode"))
    try:
        with on_disk(inputs["image"], job.name) as source:
            target = source.with_name("output")
            summary, trace = denoise_video(source, target, container, options, settings, on_frame)
            note(Progress("encode"))
            sources, data = [(job.name, inputs["image"])], target.read_bytes()
            outputs = kept(job, "video", sources, data, options, summary, trace, settings)
            if job.batch:
                first = read_moment(target, 0, 1, settings).frames[0]
                outputs["thumbnail"] = small_jpeg(first, THUMBNAIL_SIDE)
    except (OSError, FFmpegError) as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise QuietframeError("disk_full", "The worker has no room in TMPDIR.") from None
        if not isinstance(error, FFmpegError):
            raise
        detail = f"The clip cannot be written as {container}: {error.strerror}."
        raise QuietframeError("cannot_write", detail) from None
    return Outcome(summary | {"media_type": CONTAINERS[container]}, outputs)
