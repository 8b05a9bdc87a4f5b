import errno
import os

import pytest

from quietframe import QuietframeError, Settings
from quietframe.folders.output import OutputFolder
from quietframe.folders.walking import gather
from quietframe.folders.work import Cleaned
from quietframe.folders.writing import Inputs, replacing
from quietframe.options import Options
from tests.cli.commands import put, tree


def copy(root, *names, force=False, **options):
    """A run whose results are its inputs' bytes. Gives each error's code, or else the status."""
    inputs = [root / name for name in names]
    sources, _ = gather(inputs, root / "out")
    folder = OutputFolder(root / "out", inputs, Options.parse(options), Settings(), force)
    folder.inputs = Inputs(sources)
    folder.reserve(sources)
    outcomes = [
        folder.settled(source) or folder.store(source, Cleaned(source.path.read_bytes(), {}, None))
        for source in sources
    ]
    return [outcome.error.code if outcome.error else outcome.status for outcome in outcomes]


def test_inputs_of_one_name_get_an_output_each_in_any_order_and_run(tmp_path):
    put(tmp_path, {"a/x.jpg": b"a", "b/x.jpg": b"b", "c/X.JPG": b"c"})
    assert copy(tmp_path, "a/x.jpg", "b/x.jpg", "a/../a/x.jpg") == ["done"] * 2
    assert copy(tmp_path, "c/X.JPG", "b/x.jpg") == ["done", "skipped"]
    assert tree(tmp_path / "out") == {"x.jpg": b"a", "x-2.jpg": b"b", "X-3.JPG": b"c"}


def test_a_converted_file_gives_way_to_one_that_keeps_its_name(tmp_path):
    put(tmp_path / "in", {"a.jpg": b"j", "a.png": b"p", "a-2.png": b"2"})
    copy(tmp_path, "in", format="png")
    assert tree(tmp_path / "out") == {"a.png": b"p", "a-2.png": b"2", "a-3.png": b"j"}


def test_several_folders_keep_their_names(tmp_path):
    files = {"gate/x.jpg": b"g", "yard/x.jpg": b"y"}
    put(tmp_path, files)
    copy(tmp_path, "gate", "yard")
    assert tree(tmp_path / "out") == files


def test_work_is_redone_only_when_something_changed(tmp_path):
    put(tmp_path, {"in/a.jpg": b"old"})
    assert copy(tmp_path, "in") + copy(tmp_path, "in") == ["done", "skipped"]
    assert copy(tmp_path, "in", force=True) == ["done"]
    assert copy(tmp_path, "in", lam=3) + copy(tmp_path, "in", lam=3) == ["done", "skipped"]
    put(tmp_path, {"in/a.jpg": b"newer"})
    assert copy(tmp_path, "in", lam=3) == ["done"]
    (tmp_path / "out/a.jpg").unlink()
    assert copy(tmp_path, "in", lam=3) == ["done"]
    (tmp_path / "in").rename(tmp_path / "moved")
    assert copy(tmp_path, "moved", lam=3) == ["skipped"]
    assert tree(tmp_path / "out") == {"a.jpg": b"newer"}


def test_a_strangers_file_needs_force_and_an_input_is_safe_even_then(tmp_path):
    put(tmp_path, {"in/a.jpg": b"a", "out/a.jpg": b"mine", "in/b.jpg": b"b"})
    (tmp_path / "out/b.jpg").symlink_to(tmp_path / "in/a.jpg")
    assert copy(tmp_path, "in") == ["output_exists", "output_is_input"]
    assert (tmp_path / "out/a.jpg").read_bytes() == b"mine"
    assert copy(tmp_path, "in", force=True) == ["done", "output_is_input"]


def test_a_record_cut_by_a_crash_costs_nothing(tmp_path):
    put(tmp_path, {"in/a.jpg": b"a"})
    copy(tmp_path, "in")
    os.truncate(tmp_path / "out/.quietframe-done", 20)
    assert copy(tmp_path, "in") + copy(tmp_path, "in") == ["done", "skipped"]


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    put(tmp_path, {"a.png": b"old"})
    with pytest.raises(QuietframeError) as caught, replacing(tmp_path / "a.png") as draft:
        draft.write_bytes(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert (caught.value.code, tree(tmp_path)) == ("disk_full", {"a.png": b"old"})
