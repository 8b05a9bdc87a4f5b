"""Score files and trees of files, and draw heat maps on request."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from ...errors import Misuse, QuietframeError, as_error
from ...imaging.formats import format_for_extension
from ...imaging.read import read_pages
from ...quality.perceptual import score_array
from ...settings import Settings
from ..outcome import Reporter, ScoredPage
from ..reading import read_file, read_stream
from ..walking import Source, gather
from ..writing import Inputs, write_file

_PIPE = Path("-")
_SUFFIX = ".heat.png"


class _Places:
    """Names each heat map, so that none lands on another or on an input."""

    def __init__(self, output: str, alone: bool, sources: Sequence[Source]) -> None:
        self._output, self._inputs = Path(output), Inputs(sources)
        kind = None if output.endswith("/") else format_for_extension(self._output.suffix)
        self._is_file = bool(kind) and not self._output.is_dir()
        if self._is_file and (kind != "png" or not alone):
            raise Misuse("--heatmap takes a folder, or a .png file for one input file.")
        self._taken: set[str] = set()

    def claim(self, name: str) -> Path:
        first = self._output if self._is_file else self._output / (name + _SUFFIX)
        tail = first.suffix if self._is_file else _SUFFIX
        names = (
            f"{str(first).removesuffix(tail)}{f'-{n}' if n > 1 else ''}{tail}" for n in count(1)
        )
        free = next(name for name in names if name.casefold() not in self._taken)
        self._taken.add(free.casefold())
        self._inputs.guard(Path(free))
        return Path(free)


def score_all(
    inputs: Sequence[Path],
    heatmap: str | None,
    stride: int,
    data_range: float | None,
    report: Reporter,
) -> Iterator[ScoredPage]:
    """A row for each page of each image, and one for each failure."""
    settings, piped = Settings.load(), list(inputs) == [_PIPE]
    found, others = gather([] if piped else inputs)
    # An earlier run's heat maps are no frames, unless they are asked for by name.
    sources = [s for s in found if s.path in inputs or not s.name.endswith(_SUFFIX)]
    alone = len(inputs) == 1 and not inputs[0].is_dir()
    places = _Places(heatmap, alone, sources) if heatmap else None
    for other in others:
        if other.status == "failed":
            yield ScoredPage(other.input, error=other.error)
        else:
            report.say(f"{other.input}: ignored: {other.error}")

    def pages(source: Source | None) -> Iterator[ScoredPage]:
        path, name = (source.path, source.name) if source else (_PIPE, "stdin")
        data = read_file(path, settings) if source else read_stream(sys.stdin.buffer, settings)
        for page, pixels in enumerate(read_pages(data, settings), 1):
            result = score_array(pixels, settings, stride=stride, data_range=data_range)
            row = ScoredPage(path, page, result.value, pixels.shape[1], pixels.shape[0])
            if places:
                from ...metrics.maps import as_png
                from ...quality.heatmap import heat_map

                try:
                    place = places.claim(name)
                    like = source.status if source else None
                    write_file(place, as_png(heat_map(pixels, result)), like)
                    row = replace(row, heatmap=place)
                except QuietframeError as error:
                    row = replace(row, error=error)
            yield row

    with report.progress_bar(len(sources)) as advance:
        waiting: Sequence[Source | None] = [None] if piped else sources
        for source in waiting:
            try:
                yield from pages(source)
            except Exception as cause:  # One bad file must not cost the others their scores.
                yield ScoredPage(source.path if source else _PIPE, error=as_error(cause))
            advance()
