import subprocess
import sys

# A process of its own, in which no other test has loaded a kernel.
REQUESTS = """
import gc, itertools, numba, numpy as np, quietframe
from quietframe.cameras.camera import Camera
from quietframe.options import Options
from quietframe_worker.warm import warm_up

def loaded():
    kernels = [o for o in gc.get_objects() if type(o) is numba.core.registry.CPUDispatcher]
    return {(k.__module__, k.__name__, s) for k in kernels for s in k.signatures}

settings = quietframe.Settings()
warm_up(settings)
before = loaded()
assert before
rng = np.random.default_rng(1)
methods = ["rof", "chambolle", "median", "cnn", "temporal", "auto"]
kinds = [((131, 150, 3), "u1", 1), ((96, 128, 1), "u2", 257), ((40, 33, 4), "f4", 0.004)]
for method, (shape, dtype, scale) in itertools.product(methods, kinds):
    camera, scene = Camera(), rng.uniform(60, 190, (20, 20)).repeat(12, 0).repeat(12, 1)
    frames = []
    for shift in (0, 0, 3):
        view = scene[shift : shift + shape[0], : shape[1], None]
        frame = rng.normal(view, 14, shape).clip(0, 255)
        if method in ("median", "auto"):
            frame[rng.random(shape) < 0.03] = 255
        frames.append((frame * scale).astype(dtype))
        frames[-1].flags.writeable = bool(shift)
        camera.denoise(frames[-1], Options(method=method, fuse=True), settings)
        camera.stored_average()
    if method == "auto":
        quietframe.still(frames)
        quietframe.denoise(frames[0], search="paper", grid=[5, 9])
print(*loaded() - before, sep="\\n", end="")
"""


def test_no_request_needs_a_kernel_that_the_warm_up_left_out():
    done = subprocess.run([sys.executable, "-c", REQUESTS], capture_output=True, text=True)
    assert (done.stderr, done.stdout) == ("", "")
