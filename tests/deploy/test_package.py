"""The installed package, away from the checkout."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest
from PIL import Image

from tests.deploy.processes import environment, free_port, photo, until
from tests.live import rig
from tests.video import clips

ROOT = Path(__file__).parents[2]
FOLDERS = {
    "quietframe": "quietframe",
    "service": "quietframe_service",
    "worker": "quietframe_worker",
    "models": "quietframe_models",
}
# Root becomes `nobody`, and keeps only the right to read, since Python may live in root's home.
NOT_ROOT = [
    "setpriv",
    "--reuid=65534",
    "--regid=65534",
    "--clear-groups",
    "--inh-caps=+dac_read_search",
    "--ambient-caps=+dac_read_search",
] * (os.geteuid() == 0)


def pip(*arguments):
    flags = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *flags], check=True)


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the tree as it is now."""
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test", "--no-gpg-sign"]):
        subprocess.run([*git, *command], check=True)
    return copy


@pytest.fixture(scope="module", params=["wheel", "git"])
def site(request, source, home):
    """A read-only install."""
    origin = f"git+{source.as_uri()}"
    if request.param == "wheel":
        pip("wheel", source, "--wheel-dir", home.parent)
        [origin] = home.parent.glob("*.whl")
    # Both go to one place, where the second finds the first one's kernels cached.
    site = home.with_name("site")
    pip("install", origin, "--target", site)
    subprocess.run(["chmod", "-R", "a+rX,a-w", site], check=True)
    yield site
    subprocess.run(["chmod", "-R", "u+w", site], check=True)
    shutil.rmtree(site)


@pytest.fixture(scope="module")
def home():
    """One that any user can write to."""
    with tempfile.TemporaryDirectory() as temporary:
        Path(temporary).chmod(0o755)
        home = Path(temporary, "home")
        home.mkdir()
        home.chmod(0o777)
        yield home


def start(site, *arguments):
    home = site.parent / "home"
    clean = {k: v for k, v in environment(threads=1).items() if not k.startswith(("XDG", "NUMBA"))}
    return subprocess.Popen(
        [*NOT_ROOT, site / "bin/quietframe", *map(str, arguments)],
        env=clean | {"HOME": str(home), "PYTHONPATH": str(site)},
        cwd=home,
    )


@contextmanager
def listening(site, *arguments):
    port = free_port()
    process = start(site, *arguments, "--port", port)
    address = f"http://127.0.0.1:{port}"
    try:
        with httpx.Client(base_url=address, timeout=120, trust_env=False) as http:

            def ready():
                assert process.poll() is None
                with suppress(httpx.TransportError):
                    return http.get("/health").is_success

            until(ready)
            yield http
    finally:
        process.terminate()
        process.wait()


def test_it_holds_every_file_and_no_stray_package(source, site):
    assert {p.name for p in site.iterdir() if "." not in p.name} == {*FOLDERS.values(), "bin"}
    for folder, package in FOLDERS.items():
        expected = {path for path in files(source / folder) if path.parts[0] != "training"}
        assert files(site / package) == expected
    assert (site / "quietframe/py.typed").exists()


def test_it_denoises_and_serves_as_a_user_who_cannot_write_to_it(site, home):
    noisy = photo()[1]
    (home / "in.png").write_bytes(noisy)
    assert start(site, "denoise", "in.png", "-o", "out.png", "--force").wait() == 0
    with listening(site, "serve", "--workers", 1) as http:
        cleaned = http.post("/v1/denoise", content=noisy).content
        assert noisy != cleaned == (home / "out.png").read_bytes()
        assert "<title>Quietframe" in http.get("/").text
    assert list(home.rglob("*.nbi")), "The kernels were not cached in the user's home."


def test_it_cleans_a_clip(site, home):
    clips.make(home / "in.mp4")
    assert start(site, "denoise", "in.mp4", "-o", "out.mp4", "--force").wait() == 0
    before, after = (clips.frames(home / name)[-1] for name in ("in.mp4", "out.mp4"))
    assert rig.error(after.to_image()) < rig.error(before.to_image()) / 2


def test_it_relays_a_camera(site):
    with (
        rig.web_camera() as camera,
        listening(site, "live", f"a=http://{camera.place}/mjpeg") as http,
    ):

        def error(jpeg):
            return rig.error(Image.open(io.BytesIO(jpeg)))

        until(lambda: http.get("/a.jpg").is_success)
        # The first frame has no others to be fused with.
        until(lambda: error(http.get("/a.jpg").content) < error(rig.jpeg()) / 2)
