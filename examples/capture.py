"""Clean a camera or a video file with OpenCV: python examples/capture.py SOURCE FOLDER."""

import itertools
import sys
from pathlib import Path

import cv2

import quietframe

if len(sys.argv) != 3:
    sys.exit(__doc__)
source, folder = sys.argv[1], Path(sys.argv[2])
folder.mkdir(parents=True, exist_ok=True)
capture = cv2.VideoCapture(int(source)) if source.isdecimal() else cv2.VideoCapture(source)
if not capture.isOpened():
    sys.exit(f"Cannot open {source}.")

stream = quietframe.Stream()
for number in itertools.count():
    read, frame = capture.read()
    if not read:
        break
    # OpenCV holds colour as BGR, and Quietframe as RGB.
    result = stream.denoise(cv2.cvtColor(frame, cv2.COLOR_BGR2RGB))
    cv2.imwrite(str(folder / f"{number:06}.png"), cv2.cvtColor(result.image, cv2.COLOR_RGB2BGR))
    print(f"frame {number}: λ = {result.lam}, {result.fused_frames} frames fused")
