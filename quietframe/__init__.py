"""Adaptive denoising for camera frames. The names in ``__all__`` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .errors import QuietframeError
    from .files import denoise_bytes
    from .pipeline import denoise, rof
    from .results import FileResult, Result
    from .settings import Settings

__all__ = [
    "FileResult",
    "QuietframeError",
    "Result",
    "Settings",
    "denoise",
    "denoise_bytes",
    "rof",
]

# Names load on first use, so that the service and `--help` never pay for Numba or ONNX Runtime.
_HOMES = {
    "FileResult": "results",
    "QuietframeError": "errors",
    "Result": "results",
    "Settings": "settings",
    "denoise": "pipeline",
    "denoise_bytes": "files",
    "rof": "pipeline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'quietframe' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
