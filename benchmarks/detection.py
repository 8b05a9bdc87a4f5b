"""Does denoising help a detector? DETR's detections on the clean frames are the labels."""

import json
import os
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

import quietframe
from quietframe.arrays import Pixels
from quietframe.simulation.noise import add_noise

from .footage import CLIPS
from .peers import non_local_means
from .report import table

# Frames with cars or people in them: entering, in full view and leaving.
_MOMENTS = dict(
    zip(CLIPS, [(70, 200, 207, 214, 330, 338), (66, 72, 120, 190, 232, 240)], strict=True)
)
_SIGMAS = (25, 50)
# The stream sees this many frames before each one that is judged.
_LEAD = 8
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
    clean: list[Pixels] = []
    versions: defaultdict[tuple[int, str], list[Pixels]] = defaultdict(list)
    rng = np.random.default_rng(0)
    for shot in _shots(data):
        clean.append(shot[-1])
        for sigma in _SIGMAS:
            noisy = [add_noise(frame, "gaussian", sigma, rng) for frame in shot]
            for method, image in _cleaned(noisy).items():
                versions[sigma, method].append(image)

    found = iter(_detect(python, clean + [image for each in versions.values() for image in each]))
    labels = list(islice(found, len(clean)))
    rows = []
    for case in versions:
        seen = list(islice(found, len(clean)))
        rows.append([*case, *_judge(_wanted(labels), _wanted(seen)), *_judge(labels, seen)])
    yield (
        f"facebook/detr-resnet-50 on {len(clean)} frames at their own size, with Gaussian noise. "
        f"The labels are model-labelled: its detections on the clean frames, at a confidence of "
        f"{_CONFIDENT} or more. A match has the same class and an IoU of {_OVERLAP} or more."
    )
    head = ["People and vehicles recovered", "False ones", "All classes recovered", "False ones"]
    yield table(["σ", "Method", *head], rows)


def _shots(data: Path) -> Iterator[list[Pixels]]:
    """Each judged frame, after those that lead up to it."""
    for clip, moments in _MOMENTS.items():
        needed = {n for moment in moments for n in range(moment - _LEAD, moment + 1)}
        with av.open(str(data / "video" / f"{clip}.mp4")) as video:
            numbered = enumerate(islice(video.decode(video=0), max(needed) + 1))
            kept = {n: frame.to_ndarray(format="rgb24") for n, frame in numbered if n in needed}
        for moment in moments:
            yield [kept[n] for n in range(moment - _LEAD, moment + 1)]


def _cleaned(noisy: list[Pixels]) -> dict[str, Pixels]:
    stream = quietframe.Stream()
    return {
        "Noisy": noisy[-1],
        "`rof`": quietframe.denoise(noisy[-1]).image,
        "`cnn`": quietframe.denoise(noisy[-1], method="cnn").image,
        "`Stream`": [stream.denoise(frame).image for frame in noisy][-1],
        "Non-local means, defaults": non_local_means(noisy[-1]),
    }


def _detect(python: str, images: list[Pixels]) -> list[list[Detection]]:
    with tempfile.TemporaryDirectory() as folder:
        frames, found = Path(folder, "frames.npy"), Path(folder, "found.json")
        np.save(frames, np.stack(images))
        # -P keeps the other benchmarks' names off the detector's import path.
        script = Path(__file__).with_name("detector.py")
        subprocess.run([python, "-P", script, frames, found], check=True)
        listed = json.loads(found.read_text())
    return [[Detection(label, score, box) for label, score, *box in frame] for frame in listed]


def _wanted(frames: list[list[Detection]]) -> list[list[Detection]]:
    return [[item for item in frame if item.label in _WANTED] for frame in frames]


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
