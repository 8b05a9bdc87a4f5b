"""Number plates with known text on a passing car, and what Tesseract reads from them."""

import os
import shutil
import subprocess
from collections import Counter
from dataclasses import replace
from difflib import SequenceMatcher
from importlib import resources
from xml.etree import ElementTree

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import quietframe
from quietframe.arrays import Pixels
from quietframe.cameras.options import Region
from quietframe.simulation.codecs import through_video
from quietframe.simulation.makes import MAKES, at_noise

from .report import table

PLATE = 96
_LETTERS, _DIGITS = "ABCDEFGHJKLMNPRSTUVWXYZ", "23456789"
_FONT = resources.files("matplotlib") / "mpl-data/fonts/ttf/DejaVuSansMono-Bold.ttf"
# The car is drawn this much finer than the frame, whose pixels then gather its light.
_FINE = 4
# The plate's width, the share of daylight, and the camera's RMS noise before H.264.
_NIGHTS = ((96, 0.35, 12), (96, 0.25, 24), (64, 0.35, 12), (64, 0.25, 24))
_PLATES, _FRAMES, _QUANTISER = 30, 8, 28
_CONFIDENT = 90


def plate_text(rng: np.random.Generator) -> str:
    return "".join(rng.choice(list(_DIGITS if kind == "0" else _LETTERS)) for kind in "AA00AAA")


def passing(
    photo: Pixels, text: str, width: int, count: int, rng: np.random.Generator
) -> tuple[list[Pixels], Region]:
    """A car's back that moves 8 pixels and grows 1% a frame, and its plate in the middle frame."""
    car = _car(text, width * _FINE, rng)
    rows, columns = photo.shape[:2]
    heading = rng.uniform(-0.4, 0.4) + np.pi * rng.integers(2)
    middle = np.array([columns // 2, rows // 2]) - 0.5
    views = []
    for step in np.arange(count) - count // 2:
        zoom = 1.01**step
        centre = middle + 8 * step * np.array([np.cos(heading), np.sin(heading)])
        corner = (centre + 0.5) * _FINE - 0.5 - zoom * (np.array(car.shape[1::-1]) - 1) / 2
        fine = cv2.warpAffine(car, np.c_[zoom * np.eye(2), corner], (columns * _FINE, rows * _FINE))
        layer = cv2.resize(fine, (columns, rows), interpolation=cv2.INTER_AREA)
        views.append(photo * (1 - layer[..., 3:] / 255) + layer[..., :3])
    return views, ((columns // 2 - width // 2), rows // 2 - width // 8, width, width // 4)


def _car(text: str, width: int, rng: np.random.Generator) -> Pixels:
    """RGBA, with the plate in its middle."""
    height = width // 4
    car = Image.new("RGBA", (width * 3 // 2, height * 3), (*rng.integers(30, 140, 3).tolist(), 255))
    draw, (x, y) = ImageDraw.Draw(car), (car.width // 2, car.height // 2)
    box = x - width // 2, y - height // 2, x + width // 2 - 1, y + height // 2 - 1
    draw.rectangle(box, (225, 225, 215))
    font = ImageFont.truetype(str(_FONT), round(0.8 * height))
    draw.text((x, y), text, (25, 25, 25), font, "mm")
    for left in (width // 32, car.width - width // 32 - width // 8):
        draw.ellipse((left, height // 4, left + width // 8, height * 3 // 4), (200, 30, 25))
    return np.asarray(car, np.float32)


def filmed(views: list[Pixels], light: float, sigma: float, seed: int) -> list[Pixels]:
    """The views by night, through the physical camera and H.264."""
    scenes = [np.asarray(view * light, np.float32) for view in views]
    camera = at_noise(replace(MAKES["street"], chroma_step=(1, 1)), scenes[0], sigma)
    rng = np.random.default_rng(seed)
    shots = [camera.shoot(scene, rng).astype(np.uint8) for scene in scenes]
    return through_video(shots, "h264", _QUANTISER)


def read_plate(image: Pixels, region: Region) -> list[tuple[str, float]]:
    """Each character that Tesseract sees, with its confidence out of 100."""
    left, top, width, height = region
    plate = np.asarray(image[top + 1 : top + height - 1, left + 1 : left + width - 1], np.float32)
    grey = cv2.cvtColor(plate, cv2.COLOR_RGB2GRAY)
    large = cv2.resize(grey, None, None, 64 / height, 64 / height, cv2.INTER_CUBIC)
    black, white = np.percentile(large, [5, 75])
    shown = np.interp(large, [black, white], [0, 255]).astype(np.uint8)
    page = cv2.imencode(".png", np.pad(shown, 16, constant_values=255))[1].tobytes()
    command = ["tesseract", "-", "-", "--psm", "7", "-c", "hocr_char_boxes=1", "hocr"]
    alone = os.environ | {"OMP_THREAD_LIMIT": "1"}
    done = subprocess.run(command, input=page, capture_output=True, check=True, env=alone)
    return [
        (span.text.upper(), float(span.attrib["title"].rpartition(" ")[2]))
        for span in ElementTree.fromstring(done.stdout).iter()
        if span.get("class") == "ocrx_cinfo" and span.text and span.text.isalnum()
    ]


def marks(text: str, read: list[tuple[str, float]]) -> Counter[str]:
    """Characters are matched in order, so that one too many or too few spoils no others."""
    seen = "".join(character[0] for character, _ in read)
    blocks = SequenceMatcher(None, text, seen, autojunk=False).get_matching_blocks()
    right = {start + n for _, start, size in blocks for n in range(size)}
    wrong = sum(sure >= _CONFIDENT for n, (_, sure) in enumerate(read) if n not in right)
    return Counter(right=len(right), wrong=wrong, whole=int(seen == text))


def reading_table(scenes: list[Pixels]) -> str:
    if not shutil.which("tesseract"):
        return "No plates were read: tesseract is not installed."
    rows = []
    for width, light, sigma in _NIGHTS:
        rng = np.random.default_rng(0)
        totals: dict[str, Counter[str]] = {}
        for number in range(_PLATES):
            text, photo = plate_text(rng), scenes[number % len(scenes)][:160, :256]
            views, region = passing(photo, text, width, _FRAMES, rng)
            frames = filmed(views, light, sigma, number)
            images = {
                "No noise": views[_FRAMES // 2],
                "Input": frames[_FRAMES // 2],
                "One frame denoised": quietframe.denoise(frames[_FRAMES // 2], method="auto").image,
                "Still": quietframe.still(frames, region=region).image,
                "Still, `rof`": quietframe.still(frames, region=region, method="rof").image,
            }
            for name, image in images.items():
                totals.setdefault(name, Counter()).update(marks(text, read_plate(image, region)))
        cells = [f"{each['right']} / {each['wrong']} / {each['whole']}" for each in totals.values()]
        rows.append([f"{width} pixels, σ = {sigma}", *cells])
    caption = (
        f"Characters right, of {7 * _PLATES} / wrong with a confidence of {_CONFIDENT} or more / "
        f"plates wholly right, of {_PLATES}."
    )
    return f"{caption}\n\n{table(['Plate and noise', *totals], rows)}"
