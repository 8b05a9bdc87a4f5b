import csv
import io
import json
import os
import pty
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from quietframe.options import Options
from tests import scenes
from tests.cli.commands import COPY, image, put, run, running, statuses, tree, until
from tests.imaging.samples import saved
from tests.video.clips import SCENE
from tests.video.clips import noisy as noisy_frames


def test_help_lists_every_option_without_loading_the_solver(tmp_path):
    done = run(tmp_path, "denoise", "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    for name, field in Options.model_fields.items():
        assert f"--{field.alias or name}".replace("_", "-") in done.stdout.decode()
    assert b"click" in done.stderr
    assert not any(heavy in done.stderr for heavy in (b"numba", b"onnxruntime"))


def test_a_file_is_cleaned_in_the_format_named_and_keeps_its_date_and_privacy(tmp_path):
    noisy, source = scenes.noisy(scenes.grey(), 20), tmp_path / "é a.JPG"
    Image.fromarray(noisy).save(source, "JPEG", quality=100)
    source.chmod(0o600)
    os.utime(source, (1e9, 1e9))
    done = run(tmp_path, "denoise", source.name, "-o", "out.png", "--json", "--trace", "t.json")
    output = Image.open(tmp_path / "out.png")
    assert (done.returncode, output.format) == (0, "PNG")
    assert scenes.psnr(scenes.grey(), np.array(output)) > scenes.psnr(scenes.grey(), noisy) + 4
    best = json.loads((tmp_path / "t.json").read_text())["best"]
    assert best["lambda"] == json.loads(done.stdout)["result"]["lambda"]
    status = (tmp_path / "out.png").stat()
    assert (status.st_mtime, status.st_mode & 0o777) == (1e9, 0o600)


def test_a_pipe_carries_the_image_and_nothing_else(tmp_path):
    done = run(tmp_path, "denoise", "-", "--json", *COPY, input=image())
    assert (done.stdout, statuses(done.stderr)) == (image(), {"-": "done"})


def test_an_image_is_not_sent_to_a_terminal(tmp_path):
    ours, theirs = pty.openpty()
    done = run(tmp_path, "denoise", "-", input=image(), stdout=theirs)
    os.close(ours), os.close(theirs)
    assert (done.returncode, b"terminal" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in/a.png -o link.png", "output_is_input"),
        ("in/a.png -o in", "output_is_input"),
        ("in/a.png -o b.png --trace in/a.png", "output_is_input"),
        ("in -o in/.", "input folder"),
        ("in -o link.png", "must be a folder"),
        ("in/a.png -o b.gif", "cannot be written"),
        ("in/a.png -o b.png --lambda much", "lambda"),
        ("gone.png -o b.png", "No such file"),
        ("rtsp://admin:secret@127.0.0.1/a -o b.mp4", "rtsp://… is an address"),
        ("gate=rtsp://admin:secret@127.0.0.1/a -o b.mp4", "rtsp://… is an address"),
        ("in/a.png -o rtsp://127.0.0.1/a", "quietframe live"),
    ],
)
def test_a_mistake_is_one_line_and_harms_nothing(tmp_path, arguments, cause):
    put(tmp_path, {"in/a.png": image()})
    (tmp_path / "link.png").hardlink_to(tmp_path / "in/a.png")
    done = run(tmp_path, "denoise", *arguments.split())
    (line,) = done.stderr.decode().splitlines()
    assert done.returncode and cause in line
    assert tree(tmp_path) == {"in/a.png": image(), "link.png": image()}


def test_a_messy_folder_is_done_past_its_bad_files_and_only_once(tmp_path):
    odd = os.fsdecode(b"caf\xe9.png") if sys.platform == "linux" else "odd.png"
    good = {"=a.png": image(1), "day 1/B.JPG": image(2, "JPEG"), "bare": image(3), odd: image(4)}
    bad = {"cut\x1b[2J.png": image()[:200], "c.gif": image(0, "GIF"), "notes.txt": b"hello"}
    put(tmp_path / "in", good | bad | {".DS_Store": b"\0", "Thumbs.db": b"\0"})
    (tmp_path / "in/day 1/loop").symlink_to("..")
    arguments = ("denoise", "in", "-o", "in/clean", "--json", *COPY)
    done = run(tmp_path, *arguments)
    others = {"in/cut\x1b[2J.png": "truncated_image", "in/c.gif": "unsupported_format"}
    others |= {"in/notes.txt": "not_an_image", "in/day 1/loop": "link"}
    assert statuses(done.stdout) == others | {f"in/{name}": "done" for name in good}
    assert (done.returncode, tree(tmp_path / "in/clean")) == (1, good)
    assert b"4 done, 2 ignored, 2 failed" in done.stderr and b"\x1b" not in done.stderr
    again = run(tmp_path, *arguments)
    assert statuses(again.stdout) == others | {f"in/{name}": "skipped" for name in good}


def test_fuse_makes_each_folder_one_camera_in_the_order_of_its_numbers(tmp_path):
    for folder, scene in (("gate", SCENE), ("yard", SCENE[::-1])):
        images = enumerate(noisy_frames(4, scene), 8)
        put(tmp_path / "in", {f"{folder}/{n}.png": saved(pixels, "PNG") for n, pixels in images})
    put(tmp_path / "in", {"gate/9b.png": image()[:200]})
    done = run(tmp_path, "denoise", "in", "-o", "out", "--fuse", "--json", "--processes", "2")
    lines = {line["input"]: line["result"] for line in map(json.loads, done.stdout.splitlines())}
    for folder in ("gate", "yard"):
        depths = [lines[f"in/{folder}/{n}.png"]["fused_frames"] for n in range(8, 12)]
        assert 1 == depths[0] < depths[1] < depths[2] < depths[3]
    assert lines["in/gate/9b.png"] is None


def test_many_traces_share_a_table(tmp_path):
    put(tmp_path / "in", {"=a.png": image(1), "b.png": image(2)})
    run(tmp_path, "denoise", "in", "-o", "out", "--trace", "t.csv", "--processes", "1")
    rows = csv.DictReader(io.StringIO((tmp_path / "t.csv").read_text()))
    assert {row["file"] for row in rows} == {"./=a.png", "b.png"}


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")
def test_an_interrupt_leaves_no_process_and_no_partial_file(tmp_path):
    put(tmp_path / "in", {f"{number}.png": image() for number in range(500)})
    with running(tmp_path, "denoise", "in", "-o", "out") as process:
        until(lambda: list((tmp_path / "out").glob("*.png")))
        workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert workers and not any(Path("/proc", worker).exists() for worker in workers)
    assert len(set(tree(tmp_path / "out").values())) == 1
    assert "not reached" in (tmp_path / "stderr").read_text()
