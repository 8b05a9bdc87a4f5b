"""What went into an output and how it was made, so that another person can make it again."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from . import __version__
from .errors import QuietframeError, describe
from .options import Options
from .results import FrameUse, Notice
from .runtime.threads import usable_cores
from .settings import Settings

VERSION = 1
SUFFIX = ".record.json"
MAX_BYTES = 2**23
MAX_INPUTS = 64

Work = Literal["image", "video", "still"]
"""What was made: a denoised image, a denoised video, or a still."""

_Hash = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
# These have fields of their own, or differ from run to run.
_NOT_CHOSEN = ("warnings", "alignment", "seconds")


class File(BaseModel):
    """An input or the output."""

    model_config = ConfigDict(frozen=True)

    path: str = Field(max_length=4096, description="From the record's folder, or a bare name.")
    size: int = Field(ge=1, description="In bytes.")
    sha256: _Hash

    @classmethod
    def of(cls, name: str, data: bytes) -> Self:
        return cls(path=_as_text(name), size=len(data), sha256=hashlib.sha256(data).hexdigest())

    @classmethod
    def at(cls, path: Path, folder: Path) -> Self:
        """A file of any size, as a record in ``folder`` names it."""
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            size = file.tell()
        name = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
        return cls(path=_as_text(name.as_posix()), size=size, sha256=digest)


class Record(BaseModel):
    """How an output was made. It shows that the work can be repeated, and is no signature."""

    model_config = ConfigDict(frozen=True)

    version: Literal[1] = Field(description="Of this format.")
    release: str = Field(max_length=100, description="Of Quietframe.")
    work: Work
    inputs: list[File] = Field(min_length=1, max_length=MAX_INPUTS)
    output: File
    models: dict[str, _Hash] = Field(description="The SHA-256 of each model that was installed.")
    options: dict[str, Any] = Field(description="Those that were given.")
    chosen: dict[str, Any] = Field(description="The result's values, such as its method and λ.")
    frames: list[FrameUse] = Field(description="For a still, what became of each frame.")
    warnings: list[Notice]
    threads: int | None = Field(None, ge=1, le=1024, description="A video's coding depends on it.")

    @classmethod
    def make(
        cls,
        work: Work,
        inputs: Sequence[File],
        output: File,
        options: Options,
        summary: Mapping[str, Any],
        settings: Settings,
    ) -> Self:
        """The record of work that this process has just done. ``summary`` is its result's."""
        return cls(
            version=1,
            release=__version__,
            work=work,
            inputs=list(inputs),
            output=output,
            models=model_hashes(settings),
            options=options.given(),
            chosen=chosen_values(summary),
            frames=summary.get("alignment", []),
            warnings=summary["warnings"],
            threads=(settings.threads or usable_cores()) if work == "video" else None,
        )

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Read a record that anyone may have written."""
        if len(data) > MAX_BYTES:
            raise _invalid(f"it has more than {MAX_BYTES:,} bytes")
        try:
            return cls.model_validate_json(data.removeprefix(b"\xef\xbb\xbf"))
        except ValidationError as error:
            first = error.errors()[0]
            if first["loc"] == ("version",) and isinstance(first["input"], int):
                raise QuietframeError(
                    "invalid_record",
                    f"The record is of version {first['input']}, and this release reads {VERSION}.",
                ) from None
            raise _invalid(describe(error)[:300]) from None

    def encoded(self) -> bytes:
        return json.dumps(self.model_dump(mode="json"), indent=2).encode() + b"\n"


def record_path(output: Path) -> Path:
    return output.with_name(output.name + SUFFIX)


def chosen_values(summary: Mapping[str, Any]) -> dict[str, Any]:
    values = {name: value for name, value in summary.items() if name not in _NOT_CHOSEN}
    if "pages" in values:
        values["pages"] = [chosen_values(page) for page in values["pages"]]
    return values


def model_hashes(settings: Settings) -> dict[str, str]:
    """The bundled models, and the operator's own scorer."""
    if not settings.scorer:
        return _bundled_hashes()
    return _bundled_hashes() | {"scorer": hashlib.sha256(settings.scorer.read_bytes()).hexdigest()}


@cache
def _bundled_hashes() -> dict[str, str]:
    files = sorted(resources.files("quietframe_models").iterdir(), key=lambda file: file.name)
    return {
        file.name: hashlib.sha256(file.read_bytes()).hexdigest()
        for file in files
        if file.name.endswith(".onnx")
    }


def _as_text(name: str) -> str:
    """JSON cannot hold a name's undecodable bytes. Such a file is found by its hash."""
    return name.encode(errors="replace").decode()


def _invalid(why: str) -> QuietframeError:
    return QuietframeError("invalid_record", f"The file is not a Quietframe record: {why}.")
