"""The installed package, away from the checkout."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.deploy.processes import environment, free_port, photo, until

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


@pytest.fixture(scope="module")
def site(source):
    """A read-only install of a wheel, beside a home that any user can write to."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        pip("wheel", source, "--wheel-dir", folder)
        pip("install", *folder.glob("*.whl"), "--target", folder / "site")
        (folder / "home").mkdir()
        (folder / "home").chmod(0o777)
        subprocess.run(["chmod", "-R", "a+rX,a-w", folder / "site"], check=True)
        folder.chmod(0o755)
        yield folder / "site"
        subprocess.run(["chmod", "-R", "u+w", folder / "site"], check=True)


def start(site, *arguments):
    home = site.parent / "home"
    clean = {k: v for k, v in environment(threads=1).items() if not k.startswith(("XDG", "NUMBA"))}
    return subprocess.Popen(
        [*NOT_ROOT, site / "bin/quietframe", *map(str, arguments)],
        env=clean | {"HOME": str(home), "PYTHONPATH": str(site)},
        cwd=home,
    )


def test_a_wheel_and_a_git_install_hold_every_file_and_no_stray_package(source, site, tmp_path):
    pip("install", f"git+{source.as_uri()}", "--target", tmp_path)
    for installed in (site, tmp_path):
        assert {p.name for p in installed.iterdir() if "." not in p.name} == {
            *FOLDERS.values(),
            "bin",
        }
        for folder, package in FOLDERS.items():
            expected = {path for path in files(source / folder) if path.parts[0] != "training"}
            assert files(installed / package) == expected
    assert (site / "quietframe/py.typed").exists()


def test_it_denoises_and_serves_as_a_user_who_cannot_write_to_it(site):
    home, noisy = site.parent / "home", photo()[1]
    (home / "in.png").write_bytes(noisy)
    assert start(site, "denoise", "in.png", "-o", "out.png").wait() == 0
    port = free_port()
    service = start(site, "serve", "--port", port, "--workers", 1)
    try:
        with httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False
        ) as http:

            def ready():
                assert service.poll() is None
                with suppress(httpx.TransportError):
                    return http.get("/health").is_success

            until(ready)
            cleaned = http.post("/v1/denoise", content=noisy).content
            assert noisy != cleaned == (home / "out.png").read_bytes()
            assert "<title>Quietframe" in http.get("/").text
    finally:
        service.terminate()
        service.wait()
    assert list(home.rglob("*.nbi")), "The kernels were not cached in the user's home."
