"""Records a data folder, and what its service answered: ``python record.py OUT.zip``.

Run it with the release to be recorded, outside this tree. Never record a release a second time.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np

# The longest that there are, so that nothing expires for thirty years.
SETTINGS = {"result_ttl": 10**9, "camera_ttl": 10**9, "fusion_ttl": 10**9, "port": 0, "threads": 1}
FUSED = "/v1/jobs?camera=north/gate&fuse=true"


def frame(seed):
    scene = np.kron([[70, 180], [150, 100]], np.ones((32, 32)))
    noisy = np.random.default_rng(seed).normal(scene, 12)
    return b"P5\n64 64\n255\n" + noisy.astype(np.uint8).tobytes()


@contextmanager
def serving(folder, workers):
    settings = SETTINGS | {"data_dir": folder, "workers": workers}
    variables = os.environ | {f"QUIETFRAME_{k.upper()}": str(v) for k, v in settings.items()}
    command = [sys.executable, "-m", "quietframe", "serve"]
    with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True) as serve:
        try:
            url = serve.stdout.readline().split()[-1]
            with httpx.Client(base_url=url, timeout=90, trust_env=False) as http:
                yield http
        finally:
            serve.terminate()


def send(http, path, **body):
    return http.post(path, **body).raise_for_status().headers["Location"]


def finish(http, path, **body):
    location = send(http, path, **body)
    while not http.get(f"{location}?wait=60").json()["finished_at"]:
        time.sleep(1)
    return location


def record(folder, archive):
    files = [("image", (f"{n}.pgm", frame(n))) for n in (20, 21)] + [("image", ("bad.png", b"?"))]
    with serving(folder, 1) as http:
        done = [finish(http, FUSED, content=frame(seed)) for seed in range(5)][-1]
        batch = finish(http, "/v1/batches?lambda=9", files=files)
    with serving(folder, 0) as http:
        waiting = {
            "job": send(
                http, "/v1/jobs?lambda=9", content=frame(9), headers={"Idempotency-Key": "once"}
            ),
            "frame": send(http, FUSED, content=frame(5)),
            "batch": send(http, "/v1/batches?lambda=9", files=2 * files),
        }
        paths = [done, f"{done}/trace", batch, f"{batch}/jobs", "/v1/cameras", *waiting.values()]
        answers = {path: http.get(path).raise_for_status().json() for path in paths}
        notes = {"done": done, "batch": batch, "waiting": waiting, "answers": answers}
        archive.writestr("notes.json", json.dumps(notes))
        archive.writestr("image", http.get(f"{done}/image").content)
        archive.writestr("archive", http.get(f"{batch}/archive").content)
    for file in (folder / "appendonlydir").iterdir():
        archive.write(file, f"data/appendonlydir/{file.name}")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(sys.argv[1], "x", zipfile.ZIP_LZMA) as archive,
    ):
        record(Path(folder), archive)
