import json
from pathlib import Path
from types import SimpleNamespace

from quietframe import QuietframeError
from quietframe.folders.arrivals import Arrivals
from quietframe.folders.outcome import Outcome
from quietframe.folders.walking import Source
from tests.cli.commands import COPY, image, put, running, statuses, until
from tests.imaging.samples import saved
from tests.video.clips import noisy

WATCH = ("watch", "in", "-o", "in/out", "--json", "--settle", "0.1", "--processes", "1", *COPY)


def test_uploads_are_cleaned_once_whole_and_not_again_after_a_restart(tmp_path):
    uploads, slow = tmp_path / "in", image(1, "JPEG")

    def arrives(name, data):
        output = uploads / "out" / name
        until(lambda: output.exists() and output.read_bytes() == data)

    def stop(process, last):
        until(lambda: last in (tmp_path / "stdout").read_text())
        process.terminate()
        assert process.wait(60) == 0
        return statuses((tmp_path / "stdout").read_bytes())

    put(uploads, {"a.jpg": slow[:-300], "b.png.part": image(2), "now.png": image(3)})
    with running(tmp_path, *WATCH, "--stall", "600") as process:
        arrives("now.png", image(3))
        assert not (uploads / "out/a.jpg").exists()
        put(uploads, {"a.jpg": slow, "now.png": image(4)})
        arrives("a.jpg", slow)
        arrives("now.png", image(4))
        (uploads / "day").mkdir()
        (uploads / "b.png.part").rename(uploads / "day/b.png")
        seen = stop(process, "day/b.png")
    assert seen == dict.fromkeys(["in/a.jpg", "in/now.png", "in/day/b.png"], "done")

    put(uploads, {"bad.jpg": b"<xml/>", "z/late.png": image(5)})
    with running(tmp_path, *WATCH, "--stall", "0") as process:
        assert stop(process, "late") == {"in/bad.jpg": "not_an_image", "in/z/late.png": "done"}


def test_fuse_joins_uploads_with_those_before_them(tmp_path):
    (tmp_path / "in").mkdir()
    log, images = tmp_path / "stdout", [saved(pixels, "PNG") for pixels in noisy(3)]
    with running(tmp_path, *WATCH[: -len(COPY)], "--fuse"):
        put(tmp_path / "in", {"1.png": images[0], "2.png": images[1]})
        until(lambda: log.read_text().count("\n") == 2)
        put(tmp_path / "in", {"3.png": images[2]})
        until(lambda: log.read_text().count("\n") == 3)
    depths = [json.loads(line)["result"]["fused_frames"] for line in log.read_text().splitlines()]
    assert 1 == depths[0] < depths[1] < depths[2]


def upload(size):
    return Source(Path("a"), "a", "/a", SimpleNamespace(st_size=size, st_mtime_ns=0, st_ctime_ns=0))


def tries(sizes, code):
    """The seconds at which a file that always fails is tried, and those at which that is told."""
    arrivals, tried, told = Arrivals(settle=2, stall=10), [], []
    for now, size in enumerate(sizes):
        arrivals.see([upload(size)], now)
        for source in arrivals.ready(now):
            arrivals.begin(source)
            tried.append(now)
            failure = Outcome(source.path, "failed", error=QuietframeError(code, ""))
            if arrivals.end(source, failure, now):
                told.append(now)
    return tried, told


def test_a_cut_file_is_told_once_after_the_stall_and_again_only_if_it_changes():
    assert tries([1] * 50 + [2] * 50, "truncated_image") == ([2, 10, 52, 60], [10, 60])


def test_a_name_that_never_rests_is_still_tried():
    assert tries(range(15), "truncated_image") == ([6, 13], [])


def test_a_full_disk_is_told_once_and_retried_ever_more_slowly():
    assert tries([1] * 40, "disk_full") == ([2, 7, 17, 37], [2])
