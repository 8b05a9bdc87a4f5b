"""The quality model's reading of 4:2:0 planes."""

import numpy as np

from ..arrays import Floats, Window
from ..denoisers.colour import OPPONENT
from ..denoisers.temporal.planes import Noise, Yuv
from .bands import BANDS
from .context import Context

TO_YUV = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
"""BT.601, with chroma around 0. Another standard's colours move a score very little."""
_TO_OPPONENT = (OPPONENT @ np.linalg.inv(TO_YUV)).astype(np.float32)
# Exactly, so that neutral video is read as grey.
_TO_OPPONENT[1:, 0] = 0


def patches_of(frame: Yuv, windows: list[Window]) -> Floats:
    """N×3×H×W patches in opponent colour, as the models read them."""
    luma = np.stack([frame.luma[window] for window in windows])[:, None]
    rows, columns = (
        np.array([np.arange(span.start, span.stop) // 2 for span in spans])
        for spans in zip(*windows, strict=True)
    )
    chroma = frame.chroma[:, rows[:, :, None], columns[:, None]].swapaxes(0, 1) - np.float32(128)
    planes = np.concatenate([luma, chroma], axis=1)
    return np.asarray(np.einsum("oc,nchw->nohw", _TO_OPPONENT, planes), np.float32, order="C")


def noise_of(context: Context) -> Noise:
    """What the recurrent denoiser is told of a frame, from the context of such patches."""
    luma, chroma = context.noise_by_band().reshape(2, BANDS // 2) + 1e-3
    coarse = (float(bands[2:].sum() / bands.sum()) for bands in (luma, chroma))
    return Noise(float(luma.sum()) ** 0.5, 0.75 * float(chroma.sum()) ** 0.5, *coarse)
