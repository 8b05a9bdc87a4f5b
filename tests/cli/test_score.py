import csv
import json
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

from quietframe.cli import main
from tests.scenes import grey, noisy


@pytest.fixture(autouse=True)
def cameras(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, sigma in {"in/a.png": 0, "in/b.png": 40, "in/yard/a.png": 10}.items():
        Path(name).parent.mkdir(exist_ok=True)
        Image.fromarray(noisy(grey(), sigma)).save(name)
    Path("in/notes.txt").write_text("gate, yard")
    # The command takes over the signals of the process that it runs in.
    handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def run(*arguments, **options):
    return CliRunner().invoke(main, ["score", *arguments], catch_exceptions=False, **options)


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ([], ["in/b.png", "in/yard/a.png", "in/a.png"]),
        (["--sort", "best"], ["in/a.png", "in/yard/a.png", "in/b.png"]),
        (["--sort", "name"], ["in/a.png", "in/b.png", "in/yard/a.png"]),
    ],
)
def test_a_folder_becomes_a_sorted_table(flags, names):
    result = run("in", *flags)
    assert result.exit_code == 0
    assert [line.split()[-1] for line in result.stdout.splitlines()] == ["File", *names]


def test_csv_lists_broken_and_blank_files_and_keeps_names_as_text():
    Path("broken.jpg").write_text("<html>")
    Image.new("L", (80, 70)).save("=1+1.png")
    result = run("in/a.png", "broken.jpg", "=1+1.png", "missing.png", "--csv")
    rows = {row["file"]: row for row in csv.DictReader(result.stdout.splitlines())}
    assert result.exit_code == 1
    assert rows["broken.jpg"]["error"] == "not_an_image"
    assert rows["missing.png"]["error"] == "cannot_read"
    assert (rows["./=1+1.png"]["score"], rows["./=1+1.png"]["width"]) == ("", "80")
    assert 0.5 < float(rows["in/a.png"]["score"]) <= 1


def test_a_pipe_scores_as_the_file_does():
    with Path("in/b.png").open("rb") as pipe:
        piped = json.loads(run("-", "--json", input=pipe).stdout)
    assert piped == json.loads(run("in/b.png", "--json").stdout) | {"input": "-"}


def test_each_page_has_a_row_and_a_heat_map():
    Image.open("in/a.png").save("two.tif", save_all=True, append_images=[Image.open("in/b.png")])
    lines = run("two.tif", "--json", "--heatmap", "map.png").stdout.splitlines()
    rows = [(row["page"], row["heatmap"]) for row in map(json.loads, lines)]
    assert rows == [(2, "map-2.png"), (1, "map.png")]
    assert Image.open("map-2.png").mode == "RGB"


def test_heat_maps_keep_the_tree_and_are_not_scored_next_time():
    first = run("in", "--heatmap", "in")
    assert Path("in/yard/a.png.heat.png").is_file()
    assert run("in", "--heatmap", "in").stdout == first.stdout


def test_files_of_one_name_each_keep_their_heat_map():
    run("in/a.png", "in/yard/a.png", "--heatmap", "maps")
    assert len({path.read_bytes() for path in Path("maps").iterdir()}) == 2


def test_a_heat_map_never_replaces_an_input():
    before = Path("in/a.png").read_bytes()
    result = run("in/a.png", "--heatmap", "in/a.png")
    assert (result.exit_code, Path("in/a.png").read_bytes()) == (1, before)
    assert "output_is_input" in result.stderr


@pytest.mark.parametrize(
    "flags", [["--stride", "0"], ["--csv", "--json"], ["--heatmap", "one.png"], ["-"]]
)
def test_bad_usage_is_refused_before_any_work(flags):
    result = run("in", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
