"""The kinds of job, and the options of those that do not denoise."""

import math
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from ..errors import QuietframeError, describe
from ..metrics.names import Wavelet

Kind = Literal["denoise", "score", "compare", "preview"]


class _Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Validate options given as JSON values or as text."""
        for name in given:
            if name not in cls.model_fields:
                known = ", ".join(cls.model_fields)
                raise QuietframeError(
                    "invalid_option", f"Unknown option {name[:80]!r}. The options are: {known}."
                )
        try:
            return cls.model_validate(dict(given))
        except ValidationError as error:
            raise QuietframeError("invalid_option", describe(error)) from None

    def given(self) -> dict[str, Any]:
        """The options that the caller set, as JSON values that ``parse`` reads back."""
        return self.model_dump(mode="json", exclude_unset=True)


class ScoreOptions(_Options):
    """How to score an image."""

    stride: int = Field(64, ge=8, le=1024, description="Pixels between the 64×64 patches.")
    data_range: float | None = Field(
        None, ge=1e-30, le=1e30, description="The span of pixel values that maps to 255."
    )


class CompareOptions(_Options):
    """How to compare an image with its reference."""

    measures: str | None = Field(None, description="Some of the measures, such as psnr,ssim.")
    data_range: float | None = Field(
        None, ge=1e-30, le=1e30, description="The peak, in the reference's units."
    )
    wavelet: Wavelet = Field("haar", description="The wavelet of WNPSSIM.")


class PreviewOptions(_Options):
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
