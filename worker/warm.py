"""What a worker loads before it calls itself ready, so that nothing compiles in a request.

``python -m quietframe_worker.warm`` fills the kernels' cache ahead of a first start.
"""

from itertools import product

import numpy as np

from quietframe.cameras.camera import Camera
from quietframe.denoisers.fusion import Average
from quietframe.options import Options
from quietframe.pipeline import denoise_array
from quietframe.quality.perceptual import score_array
from quietframe.settings import Settings


def warm_up(settings: Settings) -> None:
    """Every model and every kernel."""
    rng = np.random.default_rng(0)
    scene = rng.uniform(64, 192, (6, 7, 3)).repeat(16, 0).repeat(16, 1)
    # The operator's limit is for users' frames, and may be below this one.
    settings = settings.model_copy(update={"max_whole_frame_pixels": scene.size})
    colour = rng.normal(scene, 15, (3, *scene.shape)).clip(0, 255).astype(np.uint8)
    for frames, method in product((colour, colour[..., 0].copy()), ("rof", "temporal")):
        camera = Camera()
        for number, frame in enumerate(frames):
            camera.denoise(frame, Options.parse({"method": method, "fuse": True}), settings)
            # A camera that was stored takes one path, and one that stayed in memory another.
            if number == 0 and (stored := camera.stored_average()):
                camera = Camera(camera.memory, Average.from_bytes(stored))
    for options in (
        Options(method="cnn", strength=1),
        Options(method="chambolle", lam=9, iterations=1),
        Options(method="median"),
    ):
        denoise_array(np.where(rng.random(scene.shape) < 0.05, 255, colour[0]), options, settings)
    score_array(colour[0], settings)


if __name__ == "__main__":
    warm_up(Settings())
