"""What the operator sets, as arguments or ``QUIETFRAME_*`` variables."""

from numbers import Integral
from typing import Any, Self

from pydantic import Field, FilePath, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from .errors import QuietframeError, describe

_MAX_THREADS = 1024


class Settings(BaseSettings):
    """Limits and resources for image work."""

    model_config = SettingsConfigDict(env_prefix="QUIETFRAME_", env_ignore_empty=True, frozen=True)

    threads: int | None = Field(None, ge=1, le=_MAX_THREADS, description="Threads for one frame.")
    scorer: FilePath | None = Field(None, description="Your own ONNX scorer for the search.")
    max_bytes: int = Field(256 * 2**20, ge=1, description="Largest file.")
    max_pixels: int = Field(120_000_000, ge=1, description="Most pixels in a file, over all pages.")
    max_pages: int = Field(1000, ge=1, description="Most pages or frames in a file.")
    max_whole_frame_pixels: int = Field(
        25_000_000, ge=1, description="Largest frame for the paper and exhaustive searches."
    )

    @classmethod
    def load(cls, **given: Any) -> Self:
        """Read the environment. Arguments that are not ``None`` take precedence."""
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            raise QuietframeError("invalid_setting", describe(error, "QUIETFRAME_")) from None

    @staticmethod
    def for_call(settings: "Settings | None", threads: object) -> "Settings":
        """The settings for a library call: the caller's or the environment's, and its threads."""
        settings = settings or Settings.load()
        if threads is None:
            return settings
        if not isinstance(threads, Integral) or not 1 <= int(threads) <= _MAX_THREADS:
            detail = f"threads is a whole number from 1 to {_MAX_THREADS}, not {threads!r}."
            raise QuietframeError("invalid_option", detail)
        return settings.model_copy(update={"threads": int(threads)})
