"""What each kind of job takes in its upload: which files, and which options."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from quietframe.errors import QuietframeError
from quietframe.imaging.header import inspect
from quietframe.jobs.kinds import CompareOptions, Kind, PreviewOptions, ScoreOptions
from quietframe.jobs.settings import ServiceSettings
from quietframe.metrics.names import chosen_measures
from quietframe.options import Options

Given = Mapping[str, str]


@dataclass(frozen=True)
class Form:
    """``options`` checks what was given, knowing which files came, and returns what to store."""

    kind: Kind
    options: Callable[[Given, Collection[str]], dict[str, Any]]
    required: tuple[str, ...] = ("image",)
    optional: tuple[str, ...] = ()

    @property
    def files(self) -> tuple[str, ...]:
        return self.required + self.optional

    def check(self, inputs: Mapping[str, bytes], settings: ServiceSettings) -> None:
        """Refuse a file that its header rules out."""
        if self.kind != "compare":
            inspect(inputs["image"], settings)
            return
        for field, data in inputs.items():
            try:
                header = inspect(data, settings)
            except QuietframeError as error:
                raise QuietframeError(error.code, f"In the field {field}: {error}") from None
            if header.width * header.height > settings.max_compare_pixels:
                raise QuietframeError(
                    "too_many_pixels",
                    f"The {field} is {header.width}×{header.height}; a comparison takes at most "
                    f"{settings.max_compare_pixels:,} pixels (QUIETFRAME_MAX_COMPARE_PIXELS).",
                )


def _denoise_options(given: Given, files: Collection[str]) -> dict[str, Any]:
    options = Options.parse(given)
    if options.fuse and options.camera is None:
        raise QuietframeError(
            "invalid_option", "fuse needs camera=NAME, to know whose earlier frames to use."
        )
    return options.given()


def _compare_options(given: Given, files: Collection[str]) -> dict[str, Any]:
    options = CompareOptions.parse(given)
    chosen_measures(options.measures, "filtered_reference" in files)
    return options.given()


DENOISE = Form("denoise", _denoise_options)
SCORE = Form("score", lambda given, _: ScoreOptions.parse(given).given())
PREVIEW = Form("preview", lambda given, _: PreviewOptions.parse(given).given())
COMPARE = Form("compare", _compare_options, ("reference", "image"), ("filtered_reference",))
