"""What the quality model reads from the noisy patches alone, once for all their iterates."""

import numpy as np

from ..arrays import Floats
from ..runtime.models import bundled
from .bands import BANDS, describe, transform
from .patches import full_size


class Context:
    """The model's reading of one frame's N×C×H×W patches."""

    def __init__(self, patches: Floats) -> None:
        self.transform = transform(full_size(patches))
        described = describe(self.transform)
        # For each patch, cell and band: the noise's part of the squared error. Last, the mean's.
        self._noise, self.cells = bundled("quality-context").run({"described": described})
        self._luma = 110 * described[:, BANDS].ravel()

    def noise_size(self) -> tuple[float, float]:
        """The noise's RMS, and its coarseness: 1 for white noise, and more for blotches."""
        bands = self.noise_by_band()
        power = float(bands.sum())
        # The finest scale holds three quarters of white noise.
        roughness = float(bands[0] + bands[BANDS // 2]) / 0.75
        return power**0.5, min((power / (roughness + 1e-9)) ** 0.5, 4)

    def noise_by_band(self) -> Floats:
        """Each band's part of the noise's power."""
        return np.asarray(self._noise[..., :BANDS].mean(axis=(0, 1)), np.float32)

    def noise_by_patch(self) -> Floats:
        """The RMS of each patch's noise."""
        return np.asarray(np.sqrt(self._noise[..., :BANDS].sum(axis=2).mean(axis=1)), np.float32)

    def noise_by_cell(self) -> tuple[Floats, Floats]:
        """The luma and the estimated noise power of every 16×16 cell."""
        return self._luma, self._noise[..., :BANDS].sum(axis=2).ravel()
