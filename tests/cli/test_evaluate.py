"""``quietframe evaluate``."""

import csv
import re
from html import escape

import pytest
from PIL import Image
from scipy import ndimage

from tests.cli.commands import run
from tests.scenes import colour, grey, noisy, psnr

ODD_NAME = "=<b>&$x$.png"
MODULE = """
import os

def blind(image):
    print("working")
    image[:] = image // 2 * 2
    return image / 255

def moody(image, noise, sigma=None):
    assert noise == "poisson"
    if sigma == 5:
        raise ValueError("<too faint>")
    if sigma == 10:
        os._exit(3)
    return image[1:] if sigma == 15 else image
"""


def outputs(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file)), (folder / "report.html").read_text("utf-8")


def test_a_users_functions_are_measured_and_their_failures_end_nothing(tmp_path):
    (tmp_path / "photos").mkdir()
    Image.fromarray(grey()[:64, :64]).save(tmp_path / "photos" / ODD_NAME)
    (tmp_path / "photos/broken.png").write_bytes(b"<html>")
    (tmp_path / "mine.py").write_text(MODULE)
    methods = "--method=rof,mine:blind", "--method=mine:moody"
    done = run(tmp_path, "evaluate", "photos", *methods, "--noise=poisson", "--sigma=5,10,15,20")
    assert done.returncode == 1 and b"[2/2]" in done.stderr and b"working" not in done.stdout

    rows, page = outputs(tmp_path / "quietframe-report")
    assert {row["image"] for row in rows} == {"./" + ODD_NAME}
    ours, blind, moody = rows[::3], rows[1::3], rows[2::3]
    assert float(ours[-1]["psnr"]) > float(ours[-1]["noisy_psnr"]) + 2
    assert all(abs(float(row["psnr"]) - float(row["noisy_psnr"])) < 0.5 for row in blind)
    errors = [row["error"].partition(":")[0] for row in moody]
    assert errors == ["method_failed", "method_failed", "bad_output", ""]
    assert moody[-1]["psnr"] == moody[-1]["noisy_psnr"]

    for text in (ODD_NAME, "<too faint>"):
        assert escape(text) in page and text not in page
    assert all(f'id="{name}"' in page for name in ("levels", "lambda", "blur", "maps"))
    assert "broken.png" in page
    assert set(re.findall(r'(?:src|href)="(#|\w*)', page)) == {"#", "data"}


def test_real_pairs_are_found_and_measured(tmp_path):
    clean = colour()[:64, :64]
    seen = noisy(ndimage.uniform_filter(clean, (2, 2, 1)), 10)
    Image.fromarray(clean).save(tmp_path / "gate_mean.png")
    Image.fromarray(seen).save(tmp_path / "gate_real.png")
    done = run(tmp_path, "evaluate", ".", "-o", "out", "--measures", "vif")
    [row], page = outputs(tmp_path / "out")
    assert done.returncode == 0 and row["noise"] == "real" and 0 < float(row["vif"]) < 1
    assert float(row["noisy_psnr"]) == pytest.approx(psnr(clean, seen), abs=1e-3)
    assert f"{float(row['psnr']):.2f} dB" in page


def test_a_function_that_cannot_be_loaded_is_refused_before_any_work(tmp_path):
    Image.fromarray(grey()).save(tmp_path / "a.png")
    done = run(tmp_path, "evaluate", ".", "--method", "absent:clean")
    assert done.returncode == 2 and b"No module named 'absent'" in done.stderr
    assert not (tmp_path / "quietframe-report").exists()
