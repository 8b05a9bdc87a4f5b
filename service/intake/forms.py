"""What each kind of job takes in its upload: which files, and which options."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from quietframe.cameras.options import MAX_FRAMES, StillOptions
from quietframe.errors import QuietframeError
from quietframe.imaging.header import inspect
from quietframe.jobs.kinds import CompareOptions, Kind, PreviewOptions, ScoreOptions
from quietframe.jobs.media import CONTAINERS
from quietframe.jobs.records import Submission
from quietframe.jobs.settings import ServiceSettings
from quietframe.metrics.names import chosen_measures
from quietframe.options import Options

from .clips import SNIFF_BYTES, inspect_clip, is_snapshot, seems_a_clip
from .multipart import Part

Given = Mapping[str, str]

_FOR_IMAGES = ("format", "jpeg_quality", "camera")


@dataclass(frozen=True)
class Form:
    """``options`` checks what was given, knowing which files came, and returns what to store."""

    kind: Kind
    options: Callable[[Given, Collection[str]], dict[str, Any]]
    required: tuple[str, ...] = ("image",)
    optional: tuple[str, ...] = ()
    takes_clips: bool = False
    most_images: int = 1
    """How often the field ``image`` may come."""

    @property
    def files(self) -> tuple[str, ...]:
        return self.required + self.optional

    def inputs(self, files: Sequence[Part]) -> dict[str, bytes]:
        """By field. A still's all share one, and go by their place and name, as ``07/a.jpg``."""
        if self.kind == "still":
            return {f"{n:02}/{file.filename or ''}": file.read() for n, file in enumerate(files)}
        return {file.field: file.read() for file in files}

    def too_many(self) -> QuietframeError:
        if self.kind == "still":
            return QuietframeError("too_many_pages", f"A still takes at most {MAX_FRAMES} frames.")
        lone = len(self.files) == 1
        advice = "one image here, or many to /v1/batches" if lone else "one file in each field"
        return QuietframeError("invalid_upload", f"Send {advice}.")

    def job(
        self,
        name: str | None,
        options: Mapping[str, Any],
        inputs: Mapping[str, bytes],
        settings: ServiceSettings,
    ) -> Submission:
        """Refuses a file that its header rules out. Each job keeps the options that are for it."""
        job = Submission(kind=self.kind, name=name, options=options, inputs=inputs)
        if self.kind == "compare":
            _check_comparable(inputs, settings)
            return job
        if self.kind == "still":
            _check_frames(list(inputs.values()), name, settings)
            return job
        data = inputs["image"]
        snapshot = is_snapshot(data, name) and "container" not in options
        if self.takes_clips and not snapshot and (clip := inspect_clip(data, name, settings)):
            own = {"fuse": True, "container": clip.container} | _without(options, *_FOR_IMAGES)
            return replace(job, kind="clip", options=own, timeouts=clip.timeouts)
        try:
            inspect(data, settings)
        except QuietframeError as error:
            if self.takes_clips:
                raise _nor_a_clip(error) from None
            if self is DENOISE and seems_a_clip(data[:SNIFF_BYTES], name):
                raise QuietframeError(error.code, f"{error} Send a clip to /v1/jobs.") from None
            raise
        check_fusion(options)
        return replace(job, options=_without(options, "container"))


def check_fusion(options: Mapping[str, Any]) -> None:
    """Refuse options that only a clip could be cleaned with."""
    if options.get("fuse") and "camera" not in options:
        raise QuietframeError(
            "invalid_option", "fuse needs camera=NAME, to know whose earlier frames to use."
        )


def _nor_a_clip(error: QuietframeError) -> QuietframeError:
    """A list of image formats alone would tell the sender that clips are not taken."""
    if error.code != "not_an_image":
        return error
    return QuietframeError(error.code, f"{error} Clips are taken too, but no video was found.")


def _without(options: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in names}


def _check_comparable(inputs: Mapping[str, bytes], settings: ServiceSettings) -> None:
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


def _check_frames(files: Sequence[bytes], name: str | None, settings: ServiceSettings) -> None:
    """A still seeks its moment, so its clip may have any number of frames."""
    if len(files) == 1 and inspect_clip(files[0], name, settings, whole=False):
        return
    pixels = 0
    for number, data in enumerate(files):
        try:
            header = inspect(data, settings)
        except QuietframeError as error:
            if len(files) == 1:
                raise _nor_a_clip(error) from None
            advice = " Send one clip alone, or images." * seems_a_clip(data[:SNIFF_BYTES], None)
            raise QuietframeError(error.code, f"Image {number}: {error}{advice}") from None
        pixels += header.pages * header.width * header.height
    if pixels > settings.max_pixels:
        raise QuietframeError(
            "too_many_pixels",
            f"The frames have {pixels:,} pixels; the limit is {settings.max_pixels:,} "
            "(QUIETFRAME_MAX_PIXELS). Send fewer.",
        )


def _queued_options(given: Given, files: Collection[str]) -> dict[str, Any]:
    options = Options.parse(_without(given, "container")).given()
    if "container" not in given:
        return options
    if given["container"] not in CONTAINERS:
        raise QuietframeError("invalid_option", f"container is one of {', '.join(CONTAINERS)}.")
    return options | {"container": given["container"]}


def _compare_options(given: Given, files: Collection[str]) -> dict[str, Any]:
    options = CompareOptions.parse(given)
    chosen_measures(options.measures, "filtered_reference" in files)
    return options.given()


DENOISE = Form("denoise", lambda given, _: Options.parse(given).given())
QUEUED = Form("denoise", _queued_options, takes_clips=True)
STILL = Form("still", lambda given, _: StillOptions.parse(given).given(), most_images=MAX_FRAMES)
SCORE = Form("score", lambda given, _: ScoreOptions.parse(given).given())
PREVIEW = Form("preview", lambda given, _: PreviewOptions.parse(given).given())
COMPARE = Form("compare", _compare_options, ("reference", "image"), ("filtered_reference",))
