"""One small image as a whole process, beside a script that runs OpenCV's non-local means."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from PIL import Image

from .datasets import large_frame
from .report import seconds, table

_PEER = "import cv2; cv2.imwrite('peer.png', cv2.fastNlMeansDenoisingColored(cv2.imread('in.png')))"


def run(data: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(large_frame(data, 240, 320)[0]).save(Path(folder, "in.png"))
        env, numbers = os.environ | {"NUMBA_CACHE_DIR": folder}, count()

        def python(*arguments: str) -> None:
            command = [sys.executable, *arguments]
            subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)

        def ours() -> None:
            python("-m", "quietframe", "denoise", "in.png", "-o", f"{next(numbers)}.png")

        first, later, peer = seconds(ours, 1), seconds(ours), seconds(lambda: python("-c", _PEER))
    rows = [("The first time, which compiles", first), ("Later", later)]
    yield table(
        ["`quietframe denoise`, 320×240", "Seconds", "Times the peer's"],
        ([name, took, f"{took / peer:.1f}"] for name, took in rows),
    )
