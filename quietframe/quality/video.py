"""The quality model's reading of 4:2:0 planes."""

import numpy as np

from ..arrays import Floats, Window
from ..denoisers.colour import OPPONENT, recombine
from ..denoisers.temporal.planes import Noise, Yuv
from .bands import BANDS
from .context import Context

TO_YUV = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
"""BT.601, with chroma around 0. Another standard's colours move a score very little."""
_TO_OPPONENT = np.pad(OPPONENT @ np.linalg.inv(TO_YUV), (0, 1)).astype(np.float32)
# Exactly, so that neutral video is read as grey.
_TO_OPPONENT[1:, 0] = 0


def patches_of(frame: Yuv, windows: list[Window]) -> Floats:
    """N×3×H×W patches in opponent colour, as the models read them."""
    return np.stack([_patch(frame, *window) for window in windows])


def _patch(frame: Yuv, rows: slice, columns: slice) -> Floats:
    luma = frame.luma[rows, columns]
    down, across = (np.arange(span.start, span.stop) // 2 for span in (rows, columns))
    chroma = frame.chroma[:, down[0] : down[-1] + 1, across[0] : across[-1] + 1] - np.float32(128)
    chroma = chroma.take(across - across[0], axis=2).take(down - down[0], axis=1)
    return recombine(_TO_OPPONENT, luma, *chroma)


def noise_of(context: Context) -> Noise:
    """What the recurrent denoiser is told of a frame, from the context of such patches."""
    luma, chroma = context.noise_by_band().reshape(2, BANDS // 2) + 1e-3
    coarse = (float(bands[2:].sum() / bands.sum()) for bands in (luma, chroma))
    return Noise(float(luma.sum()) ** 0.5, 0.75 * float(chroma.sum()) ** 0.5, *coarse)
