"""Does denoising help a detector at night? DETR's detections without noise are the labels."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from quietframe.arrays import Pixels
from quietframe.simulation.codecs import coded

from .filming import cleaned, shot
from .footage import CLIPS, frames
from .report import table

# Where each of three cars' passes and six people's begins.
_STARTS = dict(zip(CLIPS, [(25, 150, 265), (58, 225, 505, 745, 925, 1232)], strict=True))
_FRAMES, _JUDGED = 110, slice(8, None, 3)
_PHOTONS = 40
_CONFIDENT, _OVERLAP = 0.7, 0.5
_WANTED = {"person", "bicycle", "car", "motorcycle", "bus", "truck"}


class Detection(NamedTuple):
    label: str
    confidence: float
    box: Sequence[float]


def run(data: Path) -> Iterator[str]:
    if not (python := os.environ.get("DETECTOR_PYTHON")):
        yield "Not run: set DETECTOR_PYTHON to a Python with torchvision, timm and transformers."
        return
    noisy, truth = shot(_wall(data), _PHOTONS)
    clip = np.stack(coded(list(noisy), "h264", {"crf": "23"}))
    versions: dict[str, list[Pixels]] = {
        "No noise": list(truth[_JUDGED].round().astype(np.uint8)),
        "Input": list(clip[_JUDGED]),
        "`rof`, single frames": list(cleaned(clip[_JUDGED], method="rof", fuse=False)),
        "`cnn`, single frames": list(cleaned(clip[_JUDGED], method="cnn", fuse=False)),
        "`rof`, fused": list(cleaned(clip, method="rof"))[_JUDGED],
        "`temporal`": list(cleaned(clip))[_JUDGED],
    }
    images = [cv2.cvtColor(f, cv2.COLOR_YUV2RGB_I420) for each in versions.values() for f in each]
    found = iter(_wanted(_detect(python, images)))
    labels, *seen = (list(islice(found, len(each))) for each in versions.values())
    rows = [
        [name, *_judge(labels, own)] for name, own in zip(list(versions)[1:], seen, strict=True)
    ]
    yield table([f"{_PHOTONS} photons", "People and vehicles found", "False ones"], rows)


def _wall(data: Path) -> Pixels:
    """Nine passes side by side, so that things are as small as a street camera sees them."""
    passes = [
        np.stack([cv2.resize(f, (256, 144), interpolation=cv2.INTER_AREA) for f in own])
        for clip, starts in _STARTS.items()
        for own in (frames(data, clip, start, start + _FRAMES) for start in starts)
    ]
    return np.concatenate([np.concatenate(passes[row : row + 3], 2) for row in (0, 3, 6)], 1)


def _detect(python: str, images: list[Pixels]) -> list[list[Detection]]:
    with tempfile.TemporaryDirectory() as folder:
        stack, found = Path(folder, "frames.npy"), Path(folder, "found.json")
        np.save(stack, np.stack(images))
        # -P keeps the other benchmarks' names off the detector's import path.
        script = Path(__file__).with_name("detector.py")
        subprocess.run([python, "-P", script, stack, found], check=True)
        listed = json.loads(found.read_text())
    return [[Detection(label, score, box) for label, score, *box in frame] for frame in listed]


def _wanted(found: list[list[Detection]]) -> list[list[Detection]]:
    return [[item for item in frame if item.label in _WANTED] for frame in found]


def _judge(labels: list[list[Detection]], seen: list[list[Detection]]) -> tuple[str, int]:
    """The labels recovered, and the false detections. A doubtful label counts as neither."""
    recovered = false = 0
    for truth, found in zip(labels, seen, strict=True):
        free = list(truth)
        for item in sorted(found, key=lambda item: -item.confidence):
            if item.confidence < _CONFIDENT:
                break
            if matches := [label for label in free if _iou(label, item) >= _OVERLAP]:
                best = max(matches, key=lambda label: label.confidence)
                free.remove(best)
                recovered += best.confidence >= _CONFIDENT
            else:
                false += 1
    total = sum(label.confidence >= _CONFIDENT for frame in labels for label in frame)
    return f"{recovered} of {total} ({recovered / max(total, 1):.0%})", false


def _iou(one: Detection, other: Detection) -> float:
    if one.label != other.label:
        return 0.0
    a, b = np.reshape(one.box, (2, 2)), np.reshape(other.box, (2, 2))
    shared = (np.minimum(a[1], b[1]) - np.maximum(a[0], b[0])).clip(0).prod()
    return float(shared / ((a[1] - a[0]).prod() + (b[1] - b[0]).prod() - shared))
