"""The tasks that look at images and change none: score, compare and preview."""

from collections.abc import Mapping
from typing import Any

from quietframe.imaging.preview import preview as render
from quietframe.jobs.claims import Outcome
from quietframe.jobs.kinds import CompareOptions, PreviewOptions, ScoreOptions
from quietframe.jobs.records import JobRecord
from quietframe.progress import Observer, Progress
from quietframe.quality.perceptual import score_file
from quietframe.settings import Settings


def score(
    job: JobRecord, inputs: Mapping[str, bytes], settings: Settings, observer: Observer
) -> Outcome:
    options = ScoreOptions.parse(job.options)
    scored = score_file(inputs["image"], settings, observer, **options.model_dump())
    pages = [{"score": page.value, "data_range": page.data_range} for page in scored.pages]
    result: dict[str, Any] = {**pages[0], "pages": pages} if len(pages) > 1 else pages[0]
    return Outcome(result)


def compare(
    job: JobRecord, inputs: Mapping[str, bytes], settings: Settings, observer: Observer
) -> Outcome:
    # Most workers never compare, and need not load the measures' libraries.
    from quietframe.metrics.comparison import compare_files

    options = CompareOptions.parse(job.options).model_dump()
    options["filtered_reference"] = inputs.get("filtered_reference")
    return Outcome(
        compare_files(inputs["reference"], inputs["image"], settings, observer, **options)
    )


def preview(
    job: JobRecord, inputs: Mapping[str, bytes], settings: Settings, observer: Observer
) -> Outcome:
    observer(Progress("decode"))
    png, levels = render(inputs["image"], settings, PreviewOptions.parse(job.options).range)
    return Outcome({"format": "png", "range": levels}, {"image": png})
