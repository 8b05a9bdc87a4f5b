import json

from tests.cli.commands import COPY, image, put, run, statuses, tree
from tests.video.clips import make, noisy


def test_one_file_is_recorded_with_the_format_that_its_name_chose(tmp_path):
    put(tmp_path, {"a.png": image()})
    run(tmp_path, "denoise", "a.png", "-o", "b.jpg", "--lambda", "9", "--record")
    record = json.loads((tmp_path / "b.jpg.record.json").read_text())
    assert record["options"] == {"lambda": 9, "format": "jpeg"}
    assert run(tmp_path, "verify", "b.jpg.record.json").returncode == 0


def test_a_folder_is_redone_only_where_a_record_is_missing_or_stale(tmp_path):
    put(tmp_path, {"in/a.png": image(0), "in/b.png": image(1)})
    make(tmp_path / "in/c.mp4", noisy(2))
    arguments = "denoise", "in", "-o", "out", "--record", "--json", *COPY
    assert run(tmp_path, *arguments).returncode == 0
    (tmp_path / "out/a.png.record.json").replace(tmp_path / "out/b.png.record.json")
    again = statuses(run(tmp_path, *arguments).stdout)
    assert again == {"in/a.png": "done", "in/b.png": "done", "in/c.mp4": "skipped"}
    assert run(tmp_path, "verify", "out/c.mp4.record.json").returncode == 0


def test_a_record_is_refused_where_it_could_not_be_true_or_would_harm_an_input(tmp_path):
    files = {"b.png.record.json": image()}
    put(tmp_path, files)
    for flags, words in [
        (["-o", "-"], b"needs files"),
        (["-o", "c.png", "--server", "unused"], b"work done here"),
        (["-o", "b.png"], b"never overwritten"),
    ]:
        done = run(tmp_path, "denoise", "b.png.record.json", "--record", *flags)
        assert done.returncode and words in done.stderr
    assert tree(tmp_path) == files
