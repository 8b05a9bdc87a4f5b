"""Adaptive denoising for camera frames. The names in ``__all__`` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from .cameras.stream import Stream
    from .client.client import Client
    from .client.records import Batch, Job
    from .errors import QuietframeError
    from .files import denoise_bytes
    from .metrics.comparison import compare
    from .pipeline import denoise, rof
    from .quality.perceptual import Score, score, score_bytes
    from .results import FileResult, Result, Still
    from .settings import Settings
    from .stills import still

__all__ = [
    "Batch",
    "Client",
    "FileResult",
    "Job",
    "QuietframeError",
    "Result",
    "Score",
    "Settings",
    "Still",
    "Stream",
    "compare",
    "denoise",
    "denoise_bytes",
    "rof",
    "score",
    "score_bytes",
    "still",
]

# Names load on first use, so that the service and `--help` never pay for Numba or ONNX Runtime.
_MODULES = {
    "cameras.stream": ["Stream"],
    "client.client": ["Client"],
    "client.records": ["Batch", "Job"],
    "errors": ["QuietframeError"],
    "files": ["denoise_bytes"],
    "metrics.comparison": ["compare"],
    "pipeline": ["denoise", "rof"],
    "quality.perceptual": ["Score", "score", "score_bytes"],
    "results": ["FileResult", "Result", "Still"],
    "settings": ["Settings"],
    "stills": ["still"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'quietframe' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
