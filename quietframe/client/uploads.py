"""What a caller hands the client, as the body of a request."""

import io
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..arrays import Pixels
from ..errors import QuietframeError

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryIO | Pixels
"""A file by its path, its bytes or an open handle; or an array, which is sent losslessly."""

_PIECE = 2**20
_ESCAPES = {ord('"'): "%22", ord("\r"): "%0D", ord("\n"): "%0A"}


class Form:
    """A multipart form. Files are opened one at a time as it is sent, however many there are."""

    def __init__(self, parts: Iterable[tuple[str, Source, str | None]]) -> None:
        self._parts = [(field, *_named(source, name)) for field, source, name in parts]
        self._boundary = secrets.token_hex(16)

    @property
    def request(self) -> dict[str, Any]:
        """The arguments that make a transport send it."""
        return {"body": self._send, "media_type": f"multipart/form-data; boundary={self._boundary}"}

    def _send(self) -> Iterator[bytes]:
        for field, name, content in self._parts:
            disposition = f'form-data; name="{field}"; filename="{name.translate(_ESCAPES)}"'
            head = f"--{self._boundary}\r\nContent-Disposition: {disposition}\r\n\r\n"
            yield head.encode(errors="replace")
            with io.BytesIO(content) if isinstance(content, bytes) else _open(content) as file:
                yield from iter(lambda: file.read(_PIECE), b"")
            yield b"\r\n"
        yield f"--{self._boundary}--\r\n".encode()


def batch_form(sources: Source | Iterable[Source]) -> Form:
    """Several images, a zip, or a folder, whose files keep their paths as names."""
    if isinstance(sources, str | os.PathLike) and (folder := Path(sources)).is_dir():
        files = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
        shown = [name for name in files if not any(part.startswith(".") for part in name.parts)]
        return Form(("image", folder / name, name.as_posix()) for name in shown)
    single = (str, os.PathLike, bytes, bytearray, memoryview, np.ndarray, io.IOBase)
    several: Any = [sources] if isinstance(sources, single) else sources
    return Form(("image", source, None) for source in several)


def still_form(sources: Source | Iterable[Source]) -> Form:
    """As a batch's. An array that is too deep for one image is a stack of frames."""
    if isinstance(sources, np.ndarray) and (sources.ndim > 3 or sources.shape[2:] > (4,)):
        return batch_form(list(sources))
    return batch_form(sources)


def query(values: Mapping[str, Any]) -> dict[str, str]:
    """Options as query parameters. ``None`` leaves one out."""
    return {
        name: ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        for name, value in values.items()
        if value is not None
    }


def _named(source: Source, name: str | None) -> tuple[str, Path | bytes]:
    if isinstance(source, str | os.PathLike):
        _open(Path(source)).close()
        return name or Path(source).name, Path(source)
    if isinstance(source, np.ndarray):
        return name or "image.tif", _as_tiff(source)
    content = source.read() if hasattr(source, "read") else source
    if not isinstance(content, bytes | bytearray | memoryview):
        kind = "a file in text mode" if isinstance(content, str) else type(content).__name__
        detail = f"Give a path, bytes, a binary file or an array, not {kind}."
        raise QuietframeError("invalid_input", detail)
    return name or Path(str(getattr(source, "name", "image"))).name, bytes(content)


def _open(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise QuietframeError("cannot_read", f"Cannot read {path}: {error.strerror}.") from None


def _as_tiff(pixels: Pixels) -> bytes:
    import tifffile

    from ..imaging.arrays import checked

    image, file = checked(pixels), io.BytesIO()
    channels = image.shape[2]
    tifffile.imwrite(
        file,
        image[..., 0] if channels == 1 else image,
        photometric="rgb" if channels >= 3 else "minisblack",
        planarconfig=None if channels == 1 else "contig",
        extrasamples=["unassalpha"] if channels % 2 == 0 else None,
        metadata=None,
    )
    return file.getvalue()
