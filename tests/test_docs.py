"""The manual's examples run, and its links lead somewhere."""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np
import pytest
from PIL import Image

import quietframe
from benchmarks.rtsp import Replay, rtsp_server
from tests import scenes
from tests.deploy.processes import PATIENCE, environment, free_port, installed, photo, until
from tests.live.rig import error, jpeg, needs_rtsp, recording, web_camera
from tests.video.clips import frames, make

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("models/*.md"))]
ADDRESS = "http://127.0.0.1:8000"
RELAY = "127.0.0.1:8100"
# These run until they are stopped, or belong to the set-up, and have tests of their own.
ELSEWHERE = re.compile(
    r"quietframe (serve|worker|watch|live)|(?<!incident)\.mp4|^(make|docker|echo|export|pip) "
)


def blocks(language):
    for page in PAGES:
        if found := re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S):
            yield pytest.param(found, id=page.name)


def commands(pattern):
    return [found for page in PAGES for found in re.findall(pattern, page.read_text(), re.M)]


def shell_variables(**settings):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    return environment(**settings) | {"no_proxy": "127.0.0.1", "PATH": path}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The files that the examples speak of."""
    clean, data = photo("JPEG")
    for name in ("frame.jpg", "gate.jpg", "a.jpg", "photos/a.jpg", "snapshots/a.jpg"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data)
    Image.fromarray(clean).save(tmp_path / "b.png")
    shutil.make_archive(tmp_path / "export", "zip", tmp_path / "photos")
    (tmp_path / "service").symlink_to(ROOT / "service")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("examples", list(blocks("python")))
def test_python_examples_run(examples, folder, service):
    clean, data = photo()
    noisy = np.asarray(Image.open(io.BytesIO(data)))
    names = {
        "quietframe": quietframe,
        "np": np,
        "data": data,
        "frames": [noisy, scenes.noisy(clean, 20)],
    }
    names |= dict.fromkeys(["pixels", "noisy", "test", "blurred"], noisy)
    names |= dict.fromkeys(["reference", "clean"], clean)
    for example in examples:
        exec(example.replace(ADDRESS, str(service.base_url)), dict(names))


@pytest.mark.parametrize("examples", list(blocks("sh")))
def test_shell_examples_run(examples, folder, service):
    if any("compare" in example for example in examples):
        shutil.copy("b.png", "clean.png")
        for name in ("denoised.png", "test.png"):
            Image.open("frame.jpg").save(name)
    variables = shell_variables()
    for line in "".join(examples).replace("\\\n", "").splitlines():
        if not line or ELSEWHERE.search(line):
            continue
        line = line.replace(ADDRESS, str(service.base_url)).replace("curl ", "curl -sS ")
        line = line if "--fail" in line else line.replace("curl ", "curl --fail-with-body ")
        done = subprocess.run(["bash", "-c", line], env=variables, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        if made := re.match(r'\{"id": ?"(.+?)"', done.stdout):
            variables["ID"] = made[1]


@pytest.mark.parametrize("line", commands(r"^(?:quietframe|ffmpeg) .*\bclip\.mp4.*"))
def test_video_examples_run(line, tmp_path):
    installed("ffmpeg")
    clip = make(tmp_path / "clip.mp4")
    command = ["bash", "-o", "pipefail", "-c", line]
    subprocess.run(command, cwd=tmp_path, env=shell_variables(), check=True, timeout=PATIENCE)
    assert len(frames(tmp_path / "clean.mp4")) == len(frames(clip))


@contextmanager
def cameras(line):
    """Yields the line with stand-ins for its cameras' hosts, and the RTSP server's place."""
    user, password, path = re.search(r"rtsp://(\w+):(\S+)@192\.0\.2\.7(/\w+)", line).groups()
    users = [
        {"user": "any", "permissions": [{"action": "publish"}, {"action": "read", "path": "out"}]},
        {"user": user, "pass": password, "permissions": [{"action": "read"}]},
    ]
    with (
        rtsp_server(authInternalUsers=users) as place,
        Replay(recording(), f"rtsp://{place}{path}", sound=True),
        web_camera(**{"snapshot.jpg": (200, jpeg())}) as web,
    ):
        line = line.replace("192.0.2.7", place).replace("192.0.2.8", web.place)
        assert "192.0.2." not in line
        yield line, place


@contextmanager
def running(line, folder, **settings):
    """Until Ctrl-C."""
    variables = shell_variables(threads=1, **settings)
    with subprocess.Popen(
        ["bash", "-c", f"exec {line}"], cwd=folder, env=variables, stdin=subprocess.DEVNULL
    ) as process:
        try:
            yield process
            process.send_signal(signal.SIGINT)
            process.wait(PATIENCE)
        finally:
            process.kill()


def is_cleaned(path):
    noise = error(Image.open(io.BytesIO(jpeg())))
    return error(frames(path)[-1].to_ndarray(format="rgb24")) < 0.6 * noise


@needs_rtsp
@pytest.mark.parametrize("example", commands(r"^quietframe live .*"))
def test_live_examples_are_recorded_by_the_guides_ffmpeg(example, tmp_path):
    (recorder,), port = commands(rf"^ffmpeg .*{RELAY}.*"), free_port()
    place, film = f"127.0.0.1:{port}", tmp_path / recorder.split()[-1]

    def health():
        return httpx.get(f"http://{place}/health", trust_env=False, timeout=PATIENCE).json()

    def all_are_live():
        assert relay.poll() is None
        with suppress(httpx.ConnectError):
            return not any(camera["error"] for camera in health()["cameras"].values())

    def coded():
        assert ffmpeg.poll() is None
        return health()["cameras"]["gate"]["frames_coded"]

    with cameras(example) as (line, _), running(line, tmp_path, port=port) as relay:
        until(all_are_live)
        with running(recorder.replace(RELAY, place), tmp_path) as ffmpeg:
            begun = until(lambda: coded() * film.exists())
            until(lambda: coded() > begun + 10)
    assert relay.returncode == 0
    assert is_cleaned(film)


@needs_rtsp
def test_the_example_for_go2rtc_publishes(tmp_path):
    (example,), film = commands(r"exec:(quietframe live .*)"), tmp_path / "out.mkv"
    with cameras("gate=rtsp://admin:secret@192.0.2.7/sub") as (entry, place):
        (tmp_path / "gate.txt").write_text(entry)
        out = f"rtsp://{place}/out"
        read = f"ffmpeg -v error -y -rtsp_transport tcp -i {out} -c copy -frames:v 10 {film.name}"
        with running(example.replace("/config/", "").format(output=out), tmp_path) as relay:
            until(lambda: relay.poll() or not subprocess.call(read.split(), cwd=tmp_path))
    assert relay.returncode == 0
    assert is_cleaned(film)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{name}#{anchor}"
