"""Run the real command on small files."""

import io
import json
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
from PIL import Image

COMMAND = [sys.executable, "-m", "quietframe"]
# A strength of 0 leaves the bytes alone, so an output shows which input it came from.
COPY = ("--lambda", "0")


def image(seed=0, format="PNG"):
    buffer = io.BytesIO()
    pixels = np.random.default_rng(seed).normal(128, 20, (48, 64, 3)).astype(np.uint8)
    Image.fromarray(pixels).save(buffer, format)
    return buffer.getvalue()


def put(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def tree(folder):
    paths = (path for path in folder.rglob("*") if path.name != ".quietframe-done")
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths if path.is_file()}


def run(folder, *arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    done = subprocess.run([*COMMAND, *arguments], cwd=folder, timeout=180, **options)
    assert b"Traceback" not in done.stderr
    return done


def statuses(output):
    """Each input's error code, or else its status."""
    lines = map(json.loads, output.splitlines())
    return {line["input"]: (line["error"] or {}).get("code", line["status"]) for line in lines}


@contextmanager
def running(folder, *arguments):
    with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as err:
        process = subprocess.Popen([*COMMAND, *arguments], cwd=folder, stdout=out, stderr=err)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value
