"""The manual's examples run, and its links lead somewhere."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import quietframe
from tests import scenes
from tests.deploy.processes import environment, photo

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("models/*.md"))]
ADDRESS = "http://127.0.0.1:8000"
# These run until they are stopped, or belong to the set-up, and have tests of their own.
ELSEWHERE = re.compile(
    r"quietframe (serve|worker|watch|live)|(?<!incident)\.mp4|^(make|docker|echo|export|pip) "
)


def blocks(language):
    for page in PAGES:
        if found := re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S):
            yield pytest.param(found, id=page.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The files that the examples speak of."""
    clean, jpeg = photo("JPEG")
    for name in ("frame.jpg", "gate.jpg", "a.jpg", "photos/a.jpg", "snapshots/a.jpg"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(jpeg)
    Image.fromarray(clean).save(tmp_path / "b.png")
    shutil.make_archive(tmp_path / "export", "zip", tmp_path / "photos")
    shutil.copy(ROOT / "service/web/incident.mp4", tmp_path)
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
    variables = environment() | {"no_proxy": "127.0.0.1"}
    variables["PATH"] = f"{Path(sys.executable).parent}:{variables['PATH']}"
    for line in "".join(examples).replace("\\\n", "").splitlines():
        if not line or ELSEWHERE.search(line):
            continue
        line = line.replace(ADDRESS, str(service.base_url)).replace("curl ", "curl -sS ")
        line = line if "--fail" in line else line.replace("curl ", "curl --fail-with-body ")
        done = subprocess.run(["bash", "-c", line], env=variables, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        if made := re.match(r'\{"id": ?"(.+?)"', done.stdout):
            variables["ID"] = made[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{name}#{anchor}"
