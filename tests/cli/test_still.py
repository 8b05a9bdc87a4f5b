import json

from tests.cli.commands import image, put, run, tree
from tests.video.clips import make


def test_a_still_of_a_clip_is_recorded_and_verified(tmp_path):
    make(tmp_path / "gate.mp4")
    flags = ["--at", "0:00:00.4", "--frames", "5", "--region", "30,20,60,40", "--lambda", "3"]
    done = run(tmp_path, "still", "gate.mp4", "-o", "out/best.png", "--record", *flags)
    assert b"5 of 5 frames, aligned to the frame at 0.400 s" in done.stderr
    checked = run(tmp_path, "verify", "out/best.png.record.json")
    assert (checked.returncode, checked.stdout.count(b"ok ")) == (0, 4)
    (tmp_path / "out/best.png").write_bytes(image())
    checked = run(tmp_path, "verify", "out/best.png.record.json", "--json")
    assert (checked.returncode, json.loads(checked.stdout)["holds"]) == (1, False)


def test_a_batchs_records_are_verified_together_and_a_bad_one_fails_alone(tmp_path):
    put(tmp_path, {"a.png": image(0), "b.png": image(1), "bad.json": b"{"})
    run(tmp_path, "denoise", "a.png", "b.png", "-o", "out", "--record", "--lambda", "3")
    records = ["out/a.png.record.json", "bad.json", "out/b.png.record.json"]
    checked = run(tmp_path, "verify", *records, "--json")
    lines = map(json.loads, checked.stdout.splitlines())
    assert [line["record"] for line in lines if line["holds"]] == records[::2]
    assert checked.returncode == 1 and b"2 of 3 records hold" in checked.stderr


def test_images_are_told_by_their_names(tmp_path):
    put(tmp_path, {"a.png": image(0), "b.png": image(1), "copy.png": image(0)})
    done = run(tmp_path, "still", "a.png", "b.png", "copy.png", "-o", "c.png", "--lambda", "3")
    assert b"aligned to b.png" in done.stderr and b"as repeated: copy.png" in done.stderr


def test_misuse_is_named_and_writes_nothing(tmp_path):
    files = {"a.png": image(0), "b.png": image(1)}
    put(tmp_path, files)
    for arguments, words in [
        (["a.png", "b.png", "-o", "b.png"], b"never overwritten"),
        (["a.png", "b.png", "-o", "c.mp4"], b"ending in one of"),
        (["a.png", "x.png", "-o", "c.png"], b"x.png does not exist"),
        (["a.png", "b.png", "-o", "c.png", "--region", "60,0,9,9"], b"outside the frame"),
    ]:
        done = run(tmp_path, "still", *arguments)
        assert done.returncode and words in done.stderr
    assert tree(tmp_path) == files
