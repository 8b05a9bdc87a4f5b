"""Clean one file or pipe, into a named file or a pipe."""

import os
import stat
import sys
from contextlib import ExitStack, nullcontext
from pathlib import Path

from ...errors import Misuse, QuietframeError, as_error
from ...imaging.formats import FORMATS, READ_ONLY_EXTENSIONS, format_for_extension
from ...imaging.formats.sniff import becomes_png
from ...options import Options
from ...record import Work, record_path
from ...video.inlet import Pipe
from ...video.kinds import EXTENSIONS, PIPED, WRITTEN, first_bytes, framing, is_video
from .. import traces
from ..outcome import Outcome
from ..reading import read_file, unreadable
from ..records import write_record
from ..walking import Source, real
from ..work import Cleaned, clean, clean_video
from ..writing import Inputs, holds, replacing, write_file
from . import Order
from .pipe import clean_to_pipe, only_image, standard_output, stream_kind

PIPE = Path("-")
# Nobody means a folder by these.
_NOT_WRITTEN = (
    *(".gif", ".jxl", ".jp2", ".exr", ".psd", ".dng", ".svg", ".pdf"),
    *READ_ONLY_EXTENSIONS,
    *EXTENSIONS,
)


def names_a_file(output: str) -> bool:
    path = Path(output)
    known = format_for_extension(path.suffix) or path.suffix.lower() in _NOT_WRITTEN
    return bool(known) and not output.endswith("/") and not path.is_dir()


def _check_video(output: Path, options: Options, pipes: bool) -> None:
    """``pipes`` is whether this kind of video can go to a pipe."""
    if output.suffix.lower() not in WRITTEN and not (pipes and output == PIPE):
        or_pipe = ", or to -o -" * pipes
        raise Misuse(f"A video goes to a file ending in one of {', '.join(WRITTEN)}{or_pipe}.")
    if options.format or options.jpeg_quality:
        raise Misuse("--format and --jpeg-quality are for images, not for a video.")


def _image_options(source: Path, output: Path, options: Options) -> Options:
    """Let the output's extension pick the format, unless it only repeats the input's."""
    if output == PIPE:
        return options
    if output.suffix.lower() in WRITTEN:
        raise Misuse(f"{output} would be a video, and {source} is not a video file.")
    named = format_for_extension(output.suffix)
    if named is None:
        known = ", ".join(entry.extension for entry in FORMATS.values())
        raise Misuse(f"{output.suffix} files cannot be written. Use one of {known}.")
    if options.format not in (None, named):
        raise Misuse(f"--format {options.format} contradicts the name {output}.")
    if named == format_for_extension(source.suffix) and not becomes_png(first_bytes(source) or b""):
        return options
    return options.model_copy(update={"format": named})


def denoise_one(source: Path, order: Order) -> Outcome:
    output, trace = order.output, order.trace
    if output == PIPE and (not sys.stdout or sys.stdout.isatty()):
        raise Misuse("An image cannot go to a terminal. Redirect it, or give -o FILE.")
    if source == PIPE and (not sys.stdin or sys.stdin.isatty()):
        raise Misuse("- reads from a pipe, and nothing is piped in.")
    if output != PIPE and output.suffix.lower() not in WRITTEN and not is_video(source):
        _image_options(source, output, order.options)  # Before any wait for a pipe.
    try:
        # Standard input may be a file too, and is guarded like any other.
        origin = Path("/dev/stdin") if source == PIPE else source
        try:
            status = origin.stat()
        except OSError as error:
            raise unreadable(error) from None
        inputs = Inputs([Source(origin, source.name, str(source), status)])
        if output != PIPE:
            inputs.guard(output)
        records = [record_path(output)] if order.record else []
        for path in records:
            inputs.guard(path)
        traces.check_places([trace] if trace else [], inputs, [output, *records])

        place = real(output) if output.is_symlink() else output
        like = status if stat.S_ISREG(status.st_mode) else None
        cleaned = _clean(source, place, like, order)
        if trace:
            traces.write_trace(trace, cleaned.trace)
        unchanged = False
        if not cleaned.data:
            pass  # A video has been written already.
        elif output == PIPE:
            standard_output(cleaned.data)
        elif not order.force and holds(output, cleaned.data):
            unchanged = True
        else:
            write_file(place, cleaned.data, like)
        if order.record:
            work: Work = "image" if cleaned.data else "video"
            used = _image_options(source, output, order.options) if cleaned.data else order.options
            write_record(work, [source], output, used, cleaned.summary, order.settings)
    except BrokenPipeError:
        raise
    except (QuietframeError, OSError, MemoryError) as cause:
        return Outcome(source, "failed", error=as_error(cause))
    return Outcome(source, "skipped" if unchanged else "done", output, cleaned.summary)


def _clean(source: Path, place: Path, like: os.stat_result | None, order: Order) -> Cleaned:
    output, options, settings, report = order.output, order.options, order.settings, order.report
    streams = output == PIPE and framing(source) in PIPED and is_video(source)
    with ExitStack() as stack:
        pipe, kind = None, None
        if source == PIPE or source.is_fifo() or streams:
            file = sys.stdin if source == PIPE else stack.enter_context(source.open("rb"))
            pipe = Pipe(file.fileno(), settings)
            kind = stream_kind(pipe, order, output == PIPE)
        if not (kind if pipe else is_video(source)):
            options = _image_options(source, output, options)
            data = only_image(pipe) if pipe else read_file(source, settings)
            with report.progress_bar(1):
                return clean(data, options, settings)
        if output != PIPE or kind is None or kind in PIPED:
            _check_video(output, options, pipes=bool(pipe) or framing(source) in PIPED)
        if pipe and kind and output == PIPE:
            with pipe:
                return clean_to_pipe(pipe, kind, options, settings)
        container = WRITTEN[output.suffix.lower()]
        with (
            replacing(place, like) as draft,
            pipe or nullcontext(),
            report.progress_bar(0 if pipe else None) as show,
        ):
            return clean_video(pipe or source, draft, output, container, options, settings, show)
