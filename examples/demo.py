"""Start Quietframe, denoise one photo over HTTP, draw the result, and stop: ``make demo``."""

import io
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import cv2
import httpx
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray
from PIL import Image

from quietframe import QuietframeError, Settings
from quietframe.imaging.formats import FORMATS
from quietframe.imaging.header import inspect
from quietframe.imaging.read import read_pixels
from quietframe.search.plot import plot_trace
from quietframe.search.trace import Trace
from quietframe.simulation.makes import MAKES, long_exposure

Pixels = NDArray[Any]

DECIBELS_PER_QUALITY = 60
INK, ACCENT = "#1c2430", "#ffb400"


def sample() -> tuple[Pixels, bytes]:
    """A photo of a launch pad at dusk, and a PNG of it through a simulated street camera.

    The photo is SpaceX's, of the Falcon 9 that carried DSCOVR, and in the public domain.
    """
    scene = np.asarray(Image.open(Path(__file__).with_name("launch-pad.jpg")), np.float32)
    camera = replace(MAKES["street"], photons=350)
    noisy = camera.shoot(scene, np.random.default_rng(0))
    clean = long_exposure(noisy, camera.ideal(scene))
    file = io.BytesIO()
    Image.fromarray(noisy.round().clip(0, 255).astype(np.uint8)).save(file, "PNG")
    return clean, file.getvalue()


@contextmanager
def service() -> Iterator[httpx.Client]:
    """A private ``quietframe serve``, with its worker and its Redis, and a client for it."""
    deployed = ("QUIETFRAME_REDIS_URL", "QUIETFRAME_API_KEYS")
    environment = {k: v for k, v in os.environ.items() if k not in deployed}
    with tempfile.TemporaryDirectory(prefix="quietframe-demo-") as data_dir:
        flags = ["--host", "127.0.0.1", "--port", "0", "--workers", "1", "--data-dir", data_dir]
        with subprocess.Popen(
            [sys.executable, "-m", "quietframe", "serve", *flags],
            env=environment | {"QUIETFRAME_LOG_LEVEL": "warning", "QUIETFRAME_MAX_WAIT": "3600"},
            stdout=subprocess.PIPE,
            text=True,
        ) as serve:
            try:
                assert serve.stdout is not None
                url = serve.stdout.readline().rpartition(" ")[2].strip()
                if not url:
                    raise click.ClickException("The service did not start.")
                with httpx.Client(base_url=url, timeout=None, trust_env=False) as client:
                    while client.get("/health").is_error:
                        time.sleep(0.1)
                    yield client
            except httpx.TransportError:
                raise click.ClickException("The service stopped.") from None
            finally:
                serve.terminate()


def denoise(client: httpx.Client, data: bytes) -> tuple[bytes, dict[str, Any], Trace]:
    response = client.post("/v1/denoise", content=data)
    if response.is_error:
        raise click.ClickException("{detail} [{code}]".format(**response.json()))
    job = f"/v1/jobs/{response.headers['X-Job-Id']}"
    trace = Trace.model_validate(client.get(f"{job}/trace").json())
    return response.content, client.get(job).json()["result"], trace


def for_display(before: bytes, after: bytes) -> list[Pixels]:
    """Both files as upright RGB on 0–1. Deep data is stretched, the same way for both."""
    frames = [first_page(data) for data in (before, after)]
    low, high = 0.0, 255.0
    if frames[1].dtype != np.uint8 and np.isfinite(frames[1]).any():
        low, high = np.percentile(frames[1][np.isfinite(frames[1])], [0.1, 99.9])
    scaled = [(frame.astype(np.float32) - low) / ((high - low) or 1) for frame in frames]
    return [np.nan_to_num(frame).clip(0, 1).astype(np.float32) for frame in scaled]


def first_page(data: bytes) -> Pixels:
    pixels = read_pixels(data, Settings.load())
    pixels = pixels.reshape(*pixels.shape[:2], -1)
    return pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., :1].repeat(3, axis=2)


def detailed_crop(frame: Pixels) -> tuple[int, int, int, int]:
    """Left, top, width and height of the window with the most structure."""
    rows, columns = frame.shape[:2]
    width = min(columns, int(np.clip(columns // 4, 32, 240)))
    height = min(rows, max(1, width * 2 // 3))
    smooth = cv2.GaussianBlur(frame.mean(axis=2), (0, 0), 2)
    edges = np.hypot(cv2.Sobel(smooth, cv2.CV_32F, 1, 0), cv2.Sobel(smooth, cv2.CV_32F, 0, 1))
    structure = cv2.blur(edges, (width, height), anchor=(0, 0))
    inside = structure[: rows - height + 1, : columns - width + 1]
    top, left = divmod(int(inside.argmax()), inside.shape[1])
    return left, top, width, height


def draw(frames: list[Pixels], titles: list[str], path: Path) -> None:
    """The two frames side by side, each above an enlarged crop."""
    left, top, width, height = detailed_crop(frames[1])
    shapes = np.clip([frames[0].shape[0] / frames[0].shape[1], height / width], 0.25, 1.4)
    figure = Figure((12, 5.9 * shapes.sum() + 0.65), dpi=105, layout="constrained")
    axes = figure.subplots(2, 2, height_ratios=shapes)
    for whole, crop, frame, title in zip(*axes, frames, titles, strict=True):
        whole.imshow(frame)
        whole.set_title(title, loc="left", color=INK, fontsize=15, pad=9)
        whole.add_patch(
            Rectangle((left - 0.5, top - 0.5), width, height, fill=False, color=ACCENT, lw=2)
        )
        crop.imshow(frame[top : top + height, left : left + width], interpolation="nearest")
        whole.set_axis_off()
        crop.set_axis_off()
    figure.savefig(path)


def psnr(clean: Pixels, frame: Pixels) -> float:
    return float(-10 * np.log10(np.mean((clean / 255 - frame) ** 2)))


def describe(
    result: dict[str, Any], frames: list[Pixels], clean: Pixels | None
) -> tuple[str, list[str]]:
    """The gain in words, and a title for each frame."""
    after = f"Quietframe  ·  λ = {result['lambda']:.3g}"
    if clean is not None:
        was, now = (psnr(clean, frame) for frame in frames)
        titles = [f"Simulated night camera  ·  {was:.1f} dB", f"{after}  ·  {now:.1f} dB"]
        return f"{now - was:+.1f} dB PSNR, from {was:.1f} to {now:.1f}", titles
    if result["quality_before"] is None or result["quality_after"] is None:
        return "none; this frame has nothing to judge", ["Original", after]
    gain = DECIBELS_PER_QUALITY * (result["quality_after"] - result["quality_before"])
    titles = ["Original", f"{after}  ·  {gain:+.1f} dB (estimated)"]
    return f"about {gain:+.1f} dB, an estimate by the quality model", titles


@click.command()
@click.argument("image", required=False, type=click.Path(path_type=Path, readable=False))
@click.option("--output", type=click.Path(path_type=Path), default="demo-output", show_default=True)
def main(image: Path | None, output: Path) -> None:
    """Denoise IMAGE, or a simulated night frame, through the real service."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        clean, noisy = (None, image.expanduser().read_bytes()) if image else sample()
        inspect(noisy, Settings.load())
    except OSError as error:
        raise click.ClickException(f"Cannot read {image}: {error.strerror}.") from None
    except QuietframeError as error:
        raise click.ClickException(f"{error.detail} [{error.code}]") from None

    if image is None:
        click.echo("The frame is a night photo through a simulated camera. IMAGE= takes yours.")
    click.echo("Starting the service, a worker and Redis.")
    with service() as client:
        cleaned, result, trace = denoise(client, noisy)

    frames = for_display(noisy, cleaned)
    gain, titles = describe(result, frames, clean)
    files = {
        f"cleaned{FORMATS[result['format']].extension}": cleaned,
        "trace.png": plot_trace(trace, "png"),
        "trace.json": json.dumps(trace.model_dump(), indent=1).encode(),
    }
    if image is None:
        files["noisy.png"] = noisy
    output.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (output / name).write_bytes(data)
    draw(frames, titles, output / "before-after.png")

    click.echo(
        f"\nChosen λ  {result['lambda']:.3g}, after scoring {result['evaluations']} iterates "
        f"in {result['seconds']:.2f} s\nGain      {gain}"
    )
    for warning in result["warnings"]:
        click.echo(f"Warning   {warning['message']}")
    click.echo(
        "Files     " + "\n          ".join(str(output / n) for n in ["before-after.png", *files])
    )


if __name__ == "__main__":
    main()
