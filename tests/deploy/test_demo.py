import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

from examples.demo import sample
from tests.deploy.processes import environment, living, photo

DEMO = Path(__file__).parents[2] / "examples" / "demo.py"


def demo(folder, *arguments):
    return subprocess.run(
        [sys.executable, DEMO, *arguments],
        cwd=folder,
        env=environment(threads=1) | {"TMPDIR": str(folder)},
        capture_output=True,
        text=True,
    )


def test_the_demo_prints_the_true_gain_draws_its_pictures_and_stops(tmp_path):
    run = demo(tmp_path)
    assert (run.returncode, run.stderr) == (0, "")
    output = tmp_path / "demo-output"
    before, after = (
        peak_signal_noise_ratio(sample()[0], np.asarray(Image.open(output / name)), data_range=255)
        for name in ("noisy.png", "cleaned.png")
    )
    printed = float(re.search(r"Gain +(\S+) dB", run.stdout)[1])
    assert printed == pytest.approx(after - before, abs=0.06)
    assert printed > 6 and "simulated" in run.stdout
    assert {Image.open(output / name).format for name in ("before-after.png", "trace.png")} == {
        "PNG"
    }
    assert not [command for _, command in living().values() if str(tmp_path) in command]


def test_the_gain_for_a_users_file_is_called_an_estimate(tmp_path):
    grey = photo()[0][..., 1] * 2.0 + 3000
    thermal = grey + np.random.default_rng(0).normal(0, 30, grey.shape)
    Image.fromarray(thermal.astype(np.uint16)).save(tmp_path / "thermal.png")
    run = demo(tmp_path, "thermal.png")
    assert (run.returncode, run.stderr) == (0, "")
    assert "estimate" in run.stdout


@pytest.mark.parametrize("name", ["absent.jpg", "page.jpg"])
def test_a_bad_file_gets_one_line(tmp_path, name):
    (tmp_path / "page.jpg").write_text("<html></html>")
    run = demo(tmp_path, name)
    assert (run.returncode, run.stdout, len(run.stderr.splitlines())) == (1, "", 1)
