"""The denoisers that the lab can test: Quietframe's own, and a user's function."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, cast, get_args

from ..arrays import Pixels
from ..errors import QuietframeError
from ..options import Method
from ..pipeline import denoise
from ..results import Result
from .cases import Case
from .plugin import Plugin

OURS: tuple[str, ...] = get_args(Method)


@dataclass(frozen=True, eq=False)
class Filtered:
    """A denoised image, and the truth put through the same filter."""

    image: Pixels
    reference: Pixels
    seconds: float
    result: Result | None = None
    """The evidence, when the method is one of ours."""


Denoiser = Callable[[Case], Filtered]


@contextmanager
def open_method(name: str) -> Iterator[Denoiser]:
    """One of ``OURS``, or ``module:function``."""
    if name in OURS:
        yield partial(_ours, name)
    elif ":" in name:
        with closing(Plugin(name)) as plugin:
            yield partial(_theirs, plugin)
    else:
        raise QuietframeError(
            "invalid_option",
            f"Unknown method {name[:80]!r}. Give {', '.join(OURS)}, or module:function.",
        )


def same_filter(reference: Pixels, method: str, result: Result) -> Pixels:
    """Put the reference through the filter that ``method`` settled on, with no new search."""
    if not result.changed:
        return reference
    fixed: dict[str, Any] = {"method": method, "data_range": result.data_range}
    if method in ("median", "temporal"):
        return denoise(reference, **fixed).image
    if result.strength:
        fixed["strength"] = result.strength
    else:
        fixed |= {"lam": result.lam or 0, "shading": result.shading}
        fixed["iterations"] = result.iterations
    return denoise(reference, **fixed).image


def _ours(method: str, case: Case) -> Filtered:
    result = denoise(case.noisy, method=cast(Method, method))
    return Filtered(result.image, same_filter(case.clean, method, result), result.seconds, result)


def _theirs(plugin: Plugin, case: Case) -> Filtered:
    image, seconds = plugin.call(case.noisy, case.sigma, case.noise)
    return Filtered(image, plugin.call(case.clean, case.sigma, case.noise)[0], seconds)
