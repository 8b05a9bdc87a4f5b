"""What the quality model reads from the noisy patches alone: nearly all its cost, paid once."""

from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..runtime.models import bundled, model_input
from ..runtime.threads import spread
from .patches import PATCH, chunks, full_size, spaced

_PROFILE_PATCHES = 16
_CELL = 8


class Context:
    """The model's reading of one frame's N×C×H×W patches, in chunks."""

    def __init__(self, patches: Floats, threads: int) -> None:
        model, sample = bundled("quality-context"), profile_sample(patches)

        def read(chunk: slice) -> dict[str, Floats]:
            noisy = model_input(full_size(patches[chunk]))
            clean, cells = model.run({"noisy": noisy, "sample": sample})
            return {"noisy": noisy, "clean": clean, "cells": cells}

        self.chunks = list(spread(read, chunks(len(patches)), threads))

    @cached_property
    def noise(self) -> Floats:
        """The model's estimate of each patch's noise."""
        return np.concatenate([chunk["noisy"] - chunk["clean"] for chunk in self.chunks])

    def noise_size(self) -> tuple[float, float]:
        """The noise's RMS, and its coarseness: 1 for white noise, and more for blotches."""
        power = float(np.mean(np.square(self.noise)))
        roughness = float(np.mean(np.square(np.diff(self.noise, axis=2)))) / 2
        return power**0.5, min((power / (roughness + 1e-9)) ** 0.5, 4)

    def noise_by_patch(self) -> Floats:
        """The RMS of each patch's noise."""
        return np.asarray(np.sqrt(np.square(self.noise).mean(axis=(1, 2, 3))), np.float32)

    def noise_by_cell(self) -> tuple[Floats, Floats]:
        """The luma and the estimated noise power of every 8×8 cell."""
        luma = [_cell_means(chunk["clean"][:, :1]) for chunk in self.chunks]
        return np.concatenate(luma), _cell_means(np.square(self.noise))


def profile_sample(patches: Floats) -> Floats:
    """The patches from which a model reads the whole frame's noise."""
    return model_input(full_size(patches[spaced(len(patches), _PROFILE_PATCHES)]))


def _cell_means(planes: Floats) -> Floats:
    rows = planes.mean(axis=1).reshape(-1, _CELL, PATCH).mean(axis=1)
    return np.asarray(rows.reshape(-1, _CELL).mean(axis=1), np.float32)
