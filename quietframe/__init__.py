"""Adaptive denoising for camera frames. The names in ``__all__`` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .cameras.stream import Stream
    from .client.client import Client
    from .client.records import Batch, Job
    from .errors import QuietframeError
    from .files import denoise_bytes
    from .metrics.comparison import compare
    from .pipeline import denoise, rof
    from .quality.perceptual import Score, score, score_bytes
    from .results import FileResult, Result
    from .settings import Settings

__all__ = [
    "Batch",
    "Client",
    "FileResult",
    "Job",
    "QuietframeError",
    "Result",
    "Score",
    "Settings",
    "Stream",
    "compare",
    "denoise",
    "denoise_bytes",
    "rof",
    "score",
    "score_bytes",
]

# Names load on first use, so that the service and `--help` never pay for Numba or ONNX Runtime.
_HOMES = {
    "Batch": "client.records",
    "Client": "client.client",
    "Job": "client.records",
    "FileResult": "results",
    "QuietframeError": "errors",
    "Result": "results",
    "Settings": "settings",
    "Stream": "cameras.stream",
    "denoise": "pipeline",
    "denoise_bytes": "files",
    "rof": "pipeline",
    "compare": "metrics.comparison",
    "score": "quality.perceptual",
    "score_bytes": "quality.perceptual",
    "Score": "quality.perceptual",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'quietframe' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
