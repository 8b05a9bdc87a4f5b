"""The kinds of job, and the options of those that do not denoise."""

import math
from typing import Any, Literal

from pydantic import Field, field_validator

from ..metrics.names import Wavelet
from ..options import OptionSet

Kind = Literal["denoise", "clip", "still", "score", "compare", "preview"]
CLEANING = ("denoise", "clip", "still")
"""The kinds that have a trace and a record."""


class ScoreOptions(OptionSet):
    """How to score an image."""

    stride: int = Field(64, ge=8, le=1024, description="Pixels between the 64×64 patches.")
    data_range: float | None = Field(
        None, ge=1e-30, le=1e30, description="The span of pixel values that maps to 255."
    )


class CompareOptions(OptionSet):
    """How to compare an image with its reference."""

    measures: str | None = Field(None, description="Some of the measures, such as psnr,ssim.")
    data_range: float | None = Field(
        None, ge=1e-30, le=1e30, description="The peak, in the reference's units."
    )
    wavelet: Wavelet = Field("haar", description="The wavelet of WNPSSIM.")


class PreviewOptions(OptionSet):
    """How to show an image."""

    range: tuple[float, float] | None = Field(
        None, description="LOW,HIGH: the values to show as black and white."
    )

    @field_validator("range", mode="before")
    @classmethod
    def _read_range(cls, value: Any) -> tuple[float, float]:
        try:
            low, high = map(float, value.split(",") if isinstance(value, str) else value)
        except ValueError:
            low = high = math.nan
        if not 0 < high - low < math.inf:
            raise ValueError("write two numbers as LOW,HIGH, with LOW below HIGH")
        return low, high
