"""Clean one file or pipe, into a named file or a pipe."""

import stat
import sys
from pathlib import Path

from ...errors import Misuse, QuietframeError, as_error
from ...imaging.formats import FORMATS, READ_ONLY_EXTENSIONS, format_for_extension
from ...imaging.formats.sniff import becomes_png
from ...options import Options
from ...video.kinds import EXTENSIONS, WRITTEN, first_bytes, is_video
from .. import traces
from ..outcome import Outcome
from ..reading import read_file, read_stream, unreadable
from ..walking import Source, real
from ..work import clean, clean_video
from ..writing import Inputs, holds, replacing, write_file
from . import Order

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


def _options_for(source: Path, output: Path, options: Options) -> Options:
    """Let the output's extension pick the format, unless it only repeats the input's."""
    if source != PIPE and is_video(source):
        if output.suffix.lower() not in WRITTEN:
            raise Misuse(f"A video goes to a file ending in one of {', '.join(WRITTEN)}.")
        if options.format or options.jpeg_quality:
            raise Misuse("--format and --jpeg-quality are for images, not for a video.")
        return options
    if output == PIPE:
        return options
    if output.suffix.lower() in WRITTEN:
        if source != PIPE and not source.exists():
            return options  # It fails as any missing input does.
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
    output, settings, report, trace = order.output, order.settings, order.report, order.trace
    options = _options_for(source, output, order.options)
    if output == PIPE and (not sys.stdout or sys.stdout.isatty()):
        raise Misuse("An image cannot go to a terminal. Redirect it, or give -o FILE.")
    if source == PIPE and (not sys.stdin or sys.stdin.isatty()):
        raise Misuse("- reads an image from a pipe, and nothing is piped in.")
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
        traces.check_places([trace] if trace else [], inputs, [output])

        place = real(output) if output.is_symlink() else output
        if container := WRITTEN.get(output.suffix.lower()):
            with replacing(place, status) as draft, report.progress_bar(None) as show:
                cleaned = clean_video(source, draft, output, container, options, settings, show)
            if trace:
                traces.write_trace(trace, cleaned.trace)
            return Outcome(source, "done", output, cleaned.summary)

        piped = source == PIPE
        data = read_stream(sys.stdin.buffer, settings) if piped else read_file(source, settings)
        with report.progress_bar(1):
            cleaned = clean(data, options, settings)
        if trace:
            traces.write_trace(trace, cleaned.trace)
        if output == PIPE:
            with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
                stream.write(cleaned.data)
        elif not order.force and holds(output, cleaned.data):
            return Outcome(source, "skipped", output, cleaned.summary)
        else:
            like = status if stat.S_ISREG(status.st_mode) else None
            write_file(place, cleaned.data, like)
    except BrokenPipeError:
        raise
    except (QuietframeError, OSError, MemoryError) as cause:
        return Outcome(source, "failed", error=as_error(cause))
    return Outcome(source, "done", output, cleaned.summary)
