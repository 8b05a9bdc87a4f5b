import json
import signal

from tests.cli.commands import COPY, image, put, run, running, statuses, tree, until
from tests.imaging.samples import GREY, saved
from tests.video.clips import frames, make, ramp, times


def test_a_video_is_fused_by_default_and_reports_its_searches(tmp_path):
    make(tmp_path / "12:30 é.mp4")
    done = run(tmp_path, "denoise", "12:30 é.mp4", "-o", "b.mkv", "--json", "--trace", "t.json")
    result = json.loads(done.stdout)["result"]
    assert result["frames"] == len(frames(tmp_path / "b.mkv")) == 8
    assert result["fused_frames"] > 1.5
    trace = json.loads((tmp_path / "t.json").read_text())
    assert trace["runs"]
    assert trace["parameters"]["searches"][0]["frame"] == 1
    done = run(tmp_path, "denoise", "12:30 é.mp4", "-o", "out", "--json", "--no-fuse")
    assert json.loads(done.stdout)["result"]["fused_frames"] == 1


def test_a_folder_takes_videos_among_its_images(tmp_path):
    whole = make(tmp_path / "a.mp4").read_bytes()
    flash = make(tmp_path / "a.flv").read_bytes()
    files = {"a.MP4": whole, "b.flv": flash, "c.png": image(), "cut.mp4": whole[:9000]}
    put(tmp_path / "in", files | {"code.ts": b"let a = 1;"})
    command = ("denoise", "in", "-o", "out", "--json", "--processes", "1", *COPY)
    assert statuses(run(tmp_path, *command).stdout) == {
        **dict.fromkeys(["in/a.MP4", "in/b.flv", "in/c.png"], "done"),
        "in/cut.mp4": "corrupt_video",
        "in/code.ts": "not_an_image",
    }
    assert sorted(tree(tmp_path / "out")) == ["a.MP4", "b.mp4", "c.png"]
    assert statuses(run(tmp_path, *command).stdout)["in/b.flv"] == "skipped"


def test_the_bytes_decide_a_folders_containers_and_new_names(tmp_path):
    mp4 = make(tmp_path / "a.mp4", ramp()).read_bytes()
    stream = (b"--a\r\n\r\n" + saved(GREY, "JPEG")) * 2
    photo = saved(GREY, "AVIF", speed=10)
    files = {"a.h264": mp4, "b.264": stream, "c.avif": photo, "d.jpg": photo, "e": photo}
    put(tmp_path / "in", files)
    run(tmp_path, "denoise", "in", "-o", "out", "--processes", "1", "--fps", "5", *COPY)
    assert sorted(tree(tmp_path / "out")) == ["a.h264", "b.mp4", "c.png", "d.png", "e.png"]
    assert (tmp_path / "out/a.h264").read_bytes()[4:8] == b"ftyp"
    assert times(tmp_path / "out/b.mp4") == [0, 0.2]


def test_watch_takes_videos_and_a_stop_leaves_no_half_of_one(tmp_path):
    (tmp_path / "in").mkdir()
    make(tmp_path / "in/a.mkv")
    log = tmp_path / "stderr"
    with running(tmp_path, "watch", "in", "-o", "out", "--settle", "0.1", *COPY) as watch:
        until(lambda: b"a.mkv" in log.read_bytes())
        put(tmp_path / "in", {"b.ts": make(tmp_path / "b.ts").read_bytes() * 300})
        until(lambda: list(tmp_path.glob("out/*.part")))
        watch.send_signal(signal.SIGTERM)
        assert watch.wait(60) == 0
    assert list(tree(tmp_path / "out")) == ["a.mkv"]
    assert len(frames(tmp_path / "out/a.mkv")) == 8
