"""The options of one denoising request: one model for Python, HTTP and the command line."""

import math
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Annotated, Any, Literal, Self, TypedDict

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from .errors import QuietframeError, describe

MAX_LAMBDA = 1000
MAX_GRID = 100
MAX_ITERATIONS = 1000
MAX_SEARCH_ITERATIONS = 200

Method = Literal["rof", "chambolle", "median", "cnn", "temporal", "auto"]
Search = Literal["fast", "paper", "exhaustive"]
Format = Literal["jpeg", "png", "tiff", "webp", "bmp", "pnm"]
Preset = Literal[
    "ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow"
]

VARIATIONAL = ("rof", "chambolle")
"""The methods that have a λ."""

_FORMAT_SPELLINGS = {"jpg": "jpeg", "tif": "tiff", "pgm": "pnm", "ppm": "pnm"}


class OptionSet(BaseModel):
    """Options that come from Python, a query or a command line, and are stored with a job."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Validate options given as Python values or as text."""
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for name in given:
            if name not in known and name not in cls.model_fields:
                raise QuietframeError(
                    "invalid_option",
                    f"Unknown option {name[:80]!r}. The options are: {', '.join(known)}.",
                )
        try:
            return cls.model_validate(dict(given))
        except ValidationError as error:
            raise QuietframeError("invalid_option", describe(error)) from None

    def given(self) -> dict[str, Any]:
        """The options that the caller set, as JSON values that ``parse`` reads back."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)


class Options(OptionSet):
    """How to denoise a frame. Every field has a default that needs no tuning."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    method: Method = Field("rof", description="The denoiser.")
    search: Search = Field("fast", description="How λ is found.")
    lam: float | None = Field(
        None, alias="lambda", ge=0, le=MAX_LAMBDA, description="A fixed strength: no search."
    )
    iterations: int | None = Field(
        None, ge=0, le=MAX_ITERATIONS, description="Solver steps for a fixed λ."
    )
    data_range: float | None = Field(
        None, ge=1e-30, le=1e30, description="The span of pixel values that maps to 255."
    )
    strength: float | None = Field(
        None, ge=0, le=1, description="A fixed strength for the CNN: no search."
    )
    shading: float | None = Field(
        None, ge=-2, le=2, description="How λ follows brightness; 0 for one λ. Fitted by default."
    )
    grid: tuple[Annotated[float, Field(gt=0, le=MAX_LAMBDA)], ...] | None = Field(
        None, description="The λ values to try: 1,5,9 or the inclusive 1:49:2."
    )
    tolerance: float = Field(
        0.001, ge=0, le=1, description="Tq: a smaller change in quality counts as settled."
    )
    window: int = Field(5, ge=1, le=100, description="l: settled steps in a row to converge.")
    patience: int = Field(5, ge=1, le=100, description="T: steps below the best before pruning.")
    horizon: int = Field(10, ge=0, le=1000, description="l_pre: steps that the prediction spans.")
    max_iterations: int = Field(
        50, ge=1, le=MAX_SEARCH_ITERATIONS, description="The most steps for one λ in a search."
    )
    format: Format | None = Field(None, description="The output's format; the input's by default.")
    jpeg_quality: int | None = Field(None, ge=1, le=100, description="Quality of a JPEG output.")
    strip_metadata: bool = Field(False, description="Leave out EXIF, GPS included, and comments.")
    camera: str | None = Field(
        None,
        min_length=1,
        max_length=200,
        pattern=r"^[^\x00-\x1f\x7f]+$",
        description="The camera's name. The service remembers its λ from frame to frame.",
    )
    fuse: bool = Field(False, description="Average still areas with the camera's earlier frames.")
    fps: float | None = Field(
        None, ge=0.001, le=10_000, description="A video's true frame rate, in place of its own."
    )
    crf: float | None = Field(
        None, ge=0, le=51, description="x264's quality for a video: higher gives a smaller file."
    )
    preset: Preset | None = Field(None, description="x264's trade of speed for size.")

    @field_validator("fps", mode="before")
    @classmethod
    def _read_ratio(cls, value: Any) -> Any:
        if isinstance(value, str) and (ratio := re.fullmatch(r"(\d{1,9})/([1-9]\d{0,8})", value)):
            return int(ratio[1]) / int(ratio[2])
        return value

    @field_validator("format", mode="before")
    @classmethod
    def _spell_format(cls, value: Any) -> Any:
        if isinstance(value, str):
            return _FORMAT_SPELLINGS.get(value.lower(), value.lower())
        return value

    @field_validator("grid", mode="before")
    @classmethod
    def _read_grid(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = _grid_from_text(value)
        if not isinstance(value, Iterable):
            return value
        values = list(islice(value, MAX_GRID + 1))
        if not 1 <= len(values) <= MAX_GRID:
            raise ValueError(f"a grid holds 1 to {MAX_GRID} values")
        return values

    @field_validator("grid")
    @classmethod
    def _sort_grid(cls, grid: tuple[float, ...] | None) -> tuple[float, ...] | None:
        return grid and tuple(sorted(set(grid)))

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.lam is not None and self.grid is not None:
            raise ValueError("give lambda for a fixed strength or grid for a search, not both")
        if self.strength is not None and self.method not in ("cnn", "auto"):
            raise ValueError(f"strength is for method=cnn; method={self.method} has none")
        if self.method in ("median", "cnn", "temporal") and (self.lam or self.grid):
            raise ValueError(f"method={self.method} has no lambda")
        if self.iterations and self.lam is None and self.method in VARIATIONAL:
            raise ValueError("iterations needs a fixed lambda; max_iterations caps a search")
        return self


class StreamKeywords(TypedDict, total=False):
    """``Options`` as keyword arguments, for type checkers. A test keeps the two in step."""

    method: Method
    search: Search
    lam: float | None
    iterations: int | None
    data_range: float | None
    strength: float | None
    shading: float | None
    grid: Iterable[float] | str | None
    tolerance: float
    window: int
    patience: int
    horizon: int
    max_iterations: int
    format: Format | Literal["jpg", "tif", "pgm", "ppm"] | None
    jpeg_quality: int | None
    strip_metadata: bool
    camera: str | None
    fps: float | None
    crf: float | None
    preset: Preset | None


class Keywords(StreamKeywords, total=False):
    """With ``fuse``, which a ``Stream`` names itself because its default differs."""

    fuse: bool


def _grid_from_text(text: str) -> Iterable[float]:
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",") if part.strip()]
        start, stop, step = map(float, (text if text.count(":") > 1 else text + ":1").split(":"))
        count = math.floor((stop - start) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        raise ValueError("write a list such as 1,5,9 or a range such as 1:49:2") from None
    return (round(start + index * step, 9) for index in range(count))
