"""Poll a camera's snapshot address, and have a service clean each frame."""

import argparse
import itertools
import sys
import time
from pathlib import Path

import httpx

import quietframe

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("snapshot", help="such as http://CAMERA/snapshot.jpg")
parser.add_argument("folder", type=Path)
parser.add_argument("--server", default="http://127.0.0.1:8000")
parser.add_argument("--camera", default="gate")
parser.add_argument("--seconds", type=float, default=1.0, help="between frames")
parser.add_argument("--frames", type=int, help="stop after so many")
arguments = parser.parse_args()
arguments.folder.mkdir(parents=True, exist_ok=True)

with quietframe.Client(arguments.server) as client:
    for number in itertools.islice(itertools.count(), arguments.frames):
        try:
            frame = httpx.get(arguments.snapshot).raise_for_status().content
            result = client.denoise(frame, camera=arguments.camera, fuse=True)
        except (httpx.HTTPError, quietframe.QuietframeError) as error:
            # Cameras reboot, and answer with login pages. Neither should end the loop.
            print(f"frame {number}: {error}", file=sys.stderr)
        else:
            (arguments.folder / f"{number:06}.{result.format}").write_bytes(result.data)
            print(f"frame {number}: λ = {result.lam}, quality {result.quality_after}")
        time.sleep(arguments.seconds)
