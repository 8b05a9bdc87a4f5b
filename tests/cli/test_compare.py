"""``quietframe compare``."""

import json

import numpy as np
import pytest
from PIL import Image

from tests.cli.commands import run
from tests.scenes import grey, noisy, psnr

CLEAN = grey()[:64, :96]
TEST = np.hstack([CLEAN[:, :48], noisy(CLEAN[:, 48:], 30)])


@pytest.fixture
def folder(tmp_path):
    Image.fromarray(CLEAN).save(tmp_path / "clean.png")
    Image.fromarray(TEST).save(tmp_path / "error.png")
    return tmp_path


def test_json_and_maps_that_show_where_the_damage_is(folder):
    done = run(folder, "compare", "clean.png", "error.png", "--json", "--maps", "maps")
    assert json.loads(done.stdout)["psnr"] == pytest.approx(psnr(CLEAN, TEST))
    for name in ("ssim", "ssim_contrast", "ssim_structure", "error"):
        picture = np.asarray(Image.open(folder / "maps" / f"{name}.png"))
        assert picture.shape == CLEAN.shape
        assert picture[:, :40].min() == 255 and picture[:, 56:].mean() < 230


def test_a_table_is_printed_and_a_map_never_replaces_an_input(folder):
    before = (folder / "error.png").read_bytes()
    done = run(folder, "compare", "-", "error.png", "--measures=psnr", "--maps=.", input=before)
    assert done.stdout.split() == b"psnr no finite value".split()
    assert done.returncode == 1 and b"output_is_input" in done.stderr
    assert (folder / "error.png").read_bytes() == before


def test_a_missing_file_is_named(folder):
    done = run(folder, "compare", "clean.png", "gone.png")
    assert done.returncode == 1 and b"gone.png: It cannot be read" in done.stderr
