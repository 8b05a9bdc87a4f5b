"""The options of a still: which frames, and which part of them, beside those for denoising."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from ..options import Method, Options
from ..record import MAX_INPUTS

MAX_FRAMES = MAX_INPUTS
DEFAULT_FRAMES = 15
SMALLEST_REGION = 8

_Place = Annotated[int, Field(ge=-(2**31), le=2**31)]
Region = tuple[int, int, int, int]
"""The left, top, width and height of a rectangle in the reference frame."""


class StillOptions(Options):
    """How to make one picture from several frames."""

    method: Method = Field("auto", description="The denoiser for the noise that merging leaves.")
    reference: int | None = Field(
        None, ge=0, description="The image whose view is kept, from 0. The middle one by default."
    )
    region: tuple[_Place, _Place, _Place, _Place] | None = Field(
        None, description="X,Y,W,H: the thing to follow, in the reference's pixels."
    )
    at: float | None = Field(
        None, ge=0, le=1e9, description="A clip's moment, in seconds. Its middle by default."
    )
    frames: int | None = Field(
        None,
        ge=1,
        le=MAX_FRAMES,
        description=f"Frames of a clip to take. {DEFAULT_FRAMES} by default.",
    )

    @field_validator("region", mode="before")
    @classmethod
    def _read_region(cls, value: Any) -> Any:
        try:
            parts = value.split(",") if isinstance(value, str) else value
            if parts is None or len(parts) == 4:
                return parts
        except TypeError:
            pass
        raise ValueError("write four whole numbers as X,Y,W,H")

    @model_validator(mode="after")
    def _check_still(self) -> Self:
        if self.region and min(self.region[2:]) < SMALLEST_REGION:
            raise ValueError(f"a region is at least {SMALLEST_REGION} pixels wide and high")
        if self.fuse or self.camera:
            raise ValueError("a still has no earlier frames, so fuse and camera are not for it")
        return self
