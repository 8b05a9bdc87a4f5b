"""Whatever comes down a pipe gives frames or a named error."""

import os

import pytest

from quietframe import QuietframeError, Settings
from quietframe.folders.runs import Order
from quietframe.folders.runs.file import PIPE
from quietframe.folders.runs.pipe import clean_to_pipe, stream_kind
from quietframe.options import Options
from quietframe.video.inlet import Pipe
from quietframe.video.pictures import as_part
from tests.imaging.samples import saved
from tests.mutation import mutants
from tests.video.clips import make, noisy

IMAGES = [image[:32, :48] for image in noisy(3)]
ORDER = Order(PIPE, Options(lam=0), Settings(threads=1, max_pixels=10**5), report=None)


def stream(folder, kind):
    if kind == "multipart":
        return b"".join(as_part(saved(image, "JPEG")) for image in IMAGES)
    if kind.isupper():
        return b"".join(saved(image, kind) for image in IMAGES)
    codec = "rawvideo" if kind == "y4m" else "libx264"
    return make(folder / f"a.{kind}", IMAGES, codec=codec).read_bytes()


def through_pipe(path):
    """The summary, or ``None`` for what is no stream."""
    with path.open("rb") as file, Pipe(file.fileno(), ORDER.settings) as pipe:
        kind = stream_kind(pipe, ORDER, to_pipe=True)
        return kind and clean_to_pipe(pipe, kind, ORDER.options, ORDER.settings).summary


@pytest.mark.parametrize("kind", ["y4m", "ts", "mkv", "h264", "JPEG", "PNG", "PPM", "multipart"])
def test_a_damaged_stream_gives_frames_or_a_named_error(tmp_path, capfdbinary, kind):
    data, source, cleaned = stream(tmp_path, kind), tmp_path / "piped", 0
    for mutant in [*mutants(data, 20), *mutants(data, 20, range(120))]:
        source.write_bytes(mutant)
        try:
            summary = through_pipe(source)
        except QuietframeError as error:
            assert error.code not in ("internal_error", "cannot_write"), error
            summary = None
        sent = capfdbinary.readouterr().out
        if summary:
            assert sent and summary["frames"]
            cleaned += 1
    assert cleaned > 10


@pytest.mark.parametrize("start", [b"nut/multimedia container\0", b"\x10\x80"], ids=["nut", "raw"])
def test_an_unknown_stream_is_refused_before_its_end_with_the_kinds_to_use(start):
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb"), os.fdopen(writing, "wb", buffering=0) as sender:
        sender.write(start.ljust(2048, b"\x10"))
        with pytest.raises(QuietframeError, match="Pipe video as Y4M"):
            stream_kind(Pipe(reading, ORDER.settings), ORDER, to_pipe=True)
