"""Run DETR on a stack of frames. It needs torch, timm and transformers, and nothing of ours.

    python detector.py frames.npy found.json

For each frame it writes a list of [class, confidence, left, top, right, bottom].
"""

import json
import sys
from pathlib import Path

import numpy as np
import torch
from transformers import AutoImageProcessor, AutoModelForObjectDetection

MODEL = "facebook/detr-resnet-50"
_LEAST_CONFIDENCE = 0.5


def main(frames: str, found: str) -> None:
    processor = AutoImageProcessor.from_pretrained(MODEL)
    model = AutoModelForObjectDetection.from_pretrained(MODEL).eval()
    detections = []
    for frame in np.load(frames):
        # Resizing would itself smooth the noise.
        inputs = processor(images=frame, do_resize=False, return_tensors="pt")
        with torch.inference_mode():
            outputs = model(**inputs)
        (seen,) = processor.post_process_object_detection(
            outputs, _LEAST_CONFIDENCE, [frame.shape[:2]]
        )
        rows = zip(*(seen[key].tolist() for key in ("labels", "scores", "boxes")), strict=True)
        detections.append([[model.config.id2label[n], score, *box] for n, score, box in rows])
    Path(found).write_text(json.dumps(detections))


if __name__ == "__main__":
    main(*sys.argv[1:])
