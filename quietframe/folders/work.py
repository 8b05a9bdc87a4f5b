"""The work on one file, in a form that can cross to another process and back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import QuietframeError
from ..imaging.formats import READ
from ..imaging.header import inspect
from ..options import Options
from ..search.trace import Trace
from ..settings import Settings
from ..video.inlet import Pipe
from .reading import read_file
from .writing import unwritable

if TYPE_CHECKING:
    from ..cameras.camera import Camera


@dataclass(frozen=True)
class Cleaned:
    data: bytes
    """Empty for a video, which is written as it is cleaned."""
    summary: dict[str, Any]
    trace: Trace
    camera: "Camera | None" = None
    """What the next frame is fused with."""


class RemoteSettings(Settings):
    """The settings of a command whose work a service does."""

    server: str


def clean(
    data: bytes, options: Options, settings: Settings, camera: "Camera | None" = None
) -> Cleaned:
    # A bad file is refused before the solver and the models are loaded.
    header = inspect(data, settings)
    if isinstance(settings, RemoteSettings):
        # Without an image's name, a JPEG that another follows would be taken for a clip.
        name = "image" + READ[header.format].extension
        return _remotely(data, options.given() | {"name": name}, settings)
    from ..files import denoise_file

    if options.fuse and not camera:
        from ..cameras.camera import Camera

        camera = Camera()
    result = denoise_file(data, options, settings, camera=camera.denoise if camera else None)
    return Cleaned(result.data, result.summary(), result.trace, camera)


def clean_file(
    path: Path, options: Options, settings: Settings, camera: "Camera | None" = None
) -> Cleaned:
    return clean(read_file(path, settings), options, settings, camera)


def fuses_video(options: Options) -> bool:
    """A video is fused unless the user said not to."""
    return options.fuse or "fuse" not in options.model_fields_set


def clean_video(
    source: Path | Pipe,
    draft: Path | Callable[[bytes], object],
    target: Path,
    container: str,
    options: Options,
    settings: Settings,
    on_frame: Callable[[float], None] | None = None,
) -> Cleaned:
    """Write into ``draft`` what the caller will rename to ``target``, or into a pipe."""
    if isinstance(settings, RemoteSettings):
        assert isinstance(source, Path) and isinstance(draft, Path), "Pipes are cleaned here."
        cleaned = _remotely(source, options.given() | {"container": container}, settings, on_frame)
        if cleaned.summary["format"] != container:
            detail = "The service took this clip for one image: leave out --server."
            raise QuietframeError("invalid_option", detail)
        try:
            draft.write_bytes(cleaned.data)
        except OSError as error:
            raise unwritable(target, error) from None
        return replace(cleaned, data=b"")
    from av import FFmpegError

    from ..video.denoise import denoise_video

    options = options.model_copy(update={"fuse": fuses_video(options)})
    try:
        return Cleaned(b"", *denoise_video(source, draft, container, options, settings, on_frame))
    except FFmpegError as error:
        raise unwritable(target, OSError(error.errno, error.strerror)) from None


def _remotely(
    source: bytes | Path,
    given: dict[str, Any],
    settings: RemoteSettings,
    on_frame: Callable[[float], None] | None = None,
) -> Cleaned:
    from ..client.client import Client, round_trip

    with Client(settings.server) as client:
        return Cleaned(*round_trip(client, client.submit(source, **given), on_frame))
