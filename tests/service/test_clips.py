"""Clips, and phones' stills, through jobs, batches and the client."""

import csv
import io
import os
import signal
import struct
import subprocess
import sys
import zipfile
from contextlib import suppress

import av
import numpy as np
import pytest
from PIL import Image
from quietframe_service.intake.clips import Clip, inspect_clip

from quietframe import Client, QuietframeError
from quietframe.jobs import keys
from quietframe.jobs.connections import connect
from quietframe.jobs.settings import ServiceSettings
from quietframe.video.kinds import framing
from tests.deploy.processes import photo, serve, until
from tests.imaging.phones import heic
from tests.imaging.samples import saved
from tests.mutation import mutants
from tests.video.clips import SCENE, error, frames, levels, make, noisy, ramp, times
from tests.video.test_sources import ALL, hxvs, jpegs, packets

SLOW = {"lam": 9, "iterations": 300, "fuse": False}


@pytest.fixture
def client(service):
    with Client(str(service.base_url)) as client:
        yield client


def kept(folder, data):
    (folder / "answer").write_bytes(data)
    return folder / "answer"


def refusal(data, **limits):
    with pytest.raises(QuietframeError) as raised:
        inspect_clip(data, None, ServiceSettings(**limits))
    return raised.value


def test_a_clip_is_cleaned_and_keeps_its_times_and_sound(service, tmp_path):
    source = make(
        tmp_path / "gate.mp4", times=[0, 100, 150, 400, 500, 600], images=noisy(6), sound=["aac"]
    )
    sent = service.post("/v1/jobs", files={"image": ("gate.mp4", source.read_bytes())})
    assert (sent.status_code, sent.json()["kind"]) == (202, "clip")
    job = sent.headers["Location"]
    events = service.get(f"{job}/events").text
    assert all(f'"frame":{n},' in events for n in range(1, 7))

    answer = service.get(f"{job}/image")
    assert answer.headers["Content-Type"] == "video/mp4"
    assert answer.headers["Content-Disposition"].endswith("gate.mp4")
    output = kept(tmp_path, answer.content)
    assert error(output) < 0.6 * error(source) and times(output) == times(source)
    with av.open(output) as file:
        assert [track.name for track in file.streams.audio] == ["aac"]
    result = service.get(job).json()["result"]
    assert result["frames"] == 6 and result["fused_frames"] > 1
    trace = service.get(f"{job}/trace").json()
    assert trace["runs"] and trace["parameters"]["searches"][0]["frame"] == 1


def test_the_bytes_decide_what_is_a_clip_and_what_it_comes_back_in(service, tmp_path):
    def made(name, codec="libx264"):
        return make(tmp_path / name, ramp(), codec=codec).read_bytes()

    for data, media_type in [
        (made("a.webm", "libvpx"), "video/x-matroska"),
        (made("a.avi", "mpeg4"), "video/x-msvideo"),
        (made("a.m2ts"), "video/mp2t"),
        (made("a.mpg", "mpeg2video"), "video/mp4"),
        (made("a.y4m", "rawvideo"), "video/x-yuv4mpeg"),
        (made("a.hevc", "libx265"), "video/mp4"),
        (hxvs(packets(tmp_path)), "video/mp4"),
        (b"".join(b"--a\r\nContent-Type: image/jpeg\r\n\r\n" + j for j in jpegs()), "video/mp4"),
    ]:
        clip = inspect_clip(data, None, ServiceSettings())
        assert (clip.width, clip.height, clip.frames) == (64, 64, 8)
        job = service.post("/v1/jobs?lambda=0&fuse=false", content=data).headers["Location"]
        answer = service.get(f"{job}/image?wait=60")
        assert answer.headers["Content-Type"] == media_type, answer.text
        assert levels(kept(tmp_path, answer.content)) == ALL
    assert inspect_clip(b"".join(jpegs()), "burst.jpg", ServiceSettings()) is None


def test_jpegs_in_a_row_are_a_clip_only_by_a_videos_name_or_a_container(client):
    first, second, *_ = run = list(jpegs())
    for data in first + second[:-20], first + second, b"".join(run):
        assert client.denoise(data, lam=0).format == "jpeg"
        assert client.submit(data, name="snapshot.cgi", lam=0).kind == "denoise"
        assert [job.kind for job in client.jobs(client.submit_batch([data], lam=0))] == ["denoise"]
    for asked in {"name": "gate.MJPG"}, {"container": "mp4"}:
        assert client.result(client.submit(b"".join(run), lam=0, **asked)).frames == len(run)


def keyed(path):
    """A clip that can be joined at any frame."""
    return make(path, edit=lambda _, video: setattr(video.codec_context, "gop_size", 1))


def test_a_recording_that_begins_in_mid_stream_is_a_clip(client, tmp_path):
    whole = keyed(tmp_path / "a.ts").read_bytes()
    for name, data, container in [
        ("cut.ts", whole[1000:], "mpegts"),
        ("cut.264", keyed(tmp_path / "a.h264").read_bytes()[1000:], "mp4"),
        ("cut.mjpeg", b"".join(jpegs())[100:], "mp4"),
        ("packets", whole[5 * 188 :], "mpegts"),
        ("timecodes", keyed(tmp_path / "a.m2ts").read_bytes(), "mpegts"),
    ]:
        (tmp_path / name).write_bytes(data)
        result = client.denoise(tmp_path / name, lam=0, fuse=False)
        assert result.format == container and result.frames >= 7, name
        if "mjpeg" not in name:
            assert client.still(tmp_path / name, count=1, method="rof", lam=0).format == "png"


@pytest.mark.parametrize("name", ["a.mp4", "a.264", "a.mjpeg", "a.ts", "a.txt"])
def test_an_error_page_under_a_clips_name_is_called_what_it_is(service, name):
    for route in "jobs", "still":
        problem = service.post(f"/v1/{route}", files={"image": (name, b"<html>401")}).json()
        assert "is HTML" in problem["detail"] and "Clips are taken" in problem["detail"]


def test_no_clip_is_skipped_in_a_zip_or_sent_away_without_advice(service, tmp_path):
    y4m = make(tmp_path / "a.y4m", ramp(2), codec="rawvideo").read_bytes()
    clips = {"a.y4m": y4m, "b": make(tmp_path / "b.m2ts", ramp(2)).read_bytes()}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in (clips | {"notes.txt": b"G" * 999}).items():
            archive.writestr(name, data)
    batch = service.post("/v1/batches?lambda=0&fuse=true", content=packed.getvalue()).json()
    assert (batch["total"], batch["skipped"]) == (2, ["notes.txt"])
    for data in clips.values():
        assert "/v1/jobs" in service.post("/v1/denoise", content=data).json()["detail"]
        assert "one clip alone" in service.post("/v1/still", files=[("image", data)] * 2).text


def test_a_batch_mixes_clips_and_images_and_names_each_for_what_it_became(service, tmp_path):
    clip, packed = make(tmp_path / "a.mkv", ramp()).read_bytes(), io.BytesIO()
    files = {
        "day/a.mkv": clip,
        "b.264": hxvs(packets(tmp_path)),
        "c.HEIC": heic(SCENE),
        "d.avif": saved(SCENE, "AVIF"),
        "short.jpg": photo("JPEG")[1][:-10],
        "cut.mp4": b"\0\0\0\x18ftypisom" + bytes(99),
        "code.ts": b"export {};",
    }
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    batch = service.post("/v1/batches?lambda=5", content=packed.getvalue()).headers["Location"]
    archive = zipfile.ZipFile(io.BytesIO(service.get(f"{batch}/archive?wait=60").content))
    rows = csv.DictReader(io.StringIO(archive.read("report.csv").decode("utf-8-sig")))
    assert [row["output"] or row["error"] or row["status"] for row in rows] == [
        *("day/a.mkv", "b.mp4", "c.png", "d.png", "short.jpg", "corrupt_video", "skipped")
    ]
    assert levels(kept(tmp_path, archive.read("day/a.mkv"))) == ALL
    for name in "c.png", "d.png":
        assert Image.open(archive.open(name), formats=["PNG"]).size == (128, 96)


def test_options_that_do_not_suit_a_file_are_named(service, tmp_path):
    clip, image = make(tmp_path / "a.mp4", ramp(2)).read_bytes(), photo(side=32)[1]
    assert "/v1/jobs" in service.post("/v1/denoise", content=clip).json()["detail"]
    assert "matroska" in service.post("/v1/jobs?container=gif", content=clip).json()["detail"]
    for route in "jobs", "batches":
        path = f"/v1/{route}?fuse=true&lambda=0"
        assert "camera=NAME" in service.post(path, files={"image": image}).json()["detail"]
        assert service.post(path, files={"image": clip}).status_code == 202


def test_the_client_follows_a_clip_and_returns_it(client, tmp_path):
    source = make(tmp_path / "a.mp4", ramp()[::-1])
    job = client.submit(source, lam=0, container="matroska", camera="no such camera")
    steps = [step for step in client.progress(job) if "frame" in step]
    assert [step["frame"] for step in steps] == [n + 1 for n in ALL]
    assert 0 < steps[0]["share"] <= steps[-1]["share"] <= 1
    result = client.result(job)
    assert (result.media_type, result.summary()["frames"]) == ("video/x-matroska", 8)
    assert levels(kept(tmp_path, result.data)) == ALL[::-1]
    np.testing.assert_allclose(result.image, ramp()[-1], atol=3)
    assert "no such camera" not in [camera["name"] for camera in client.cameras()]


def test_the_command_line_sends_clips_to_a_server(service, tmp_path):
    (tmp_path / "in").mkdir()
    make(tmp_path / "in/a.ts", ramp())
    (tmp_path / "in/burst.jpg").write_bytes(b"".join(jpegs()))
    command = [sys.executable, "-m", "quietframe", "denoise", "--server", str(service.base_url)]
    for arguments in ["in/a.ts", "-o", "a.mkv"], ["in", "-o", "out", "--processes", "1"]:
        subprocess.run([*command, *arguments, "--lambda", "0"], cwd=tmp_path, check=True)
    for name, container in ("a.mkv", "matroska"), ("out/a.ts", "mpegts"):
        assert (framing(tmp_path / name), levels(tmp_path / name)) == (container, ALL)
    assert Image.open(tmp_path / "out/burst.jpg").format == "JPEG"


def test_a_clip_is_cancelled_between_its_frames(client, tmp_path):
    job = client.submit(make(tmp_path / "a.mp4", noisy(1) * 400), **SLOW)
    steps = client.progress(job)
    next(step for step in steps if "frame" in step)
    assert client.cancel(job).status == "cancelled"
    assert all(step["frame"] < 400 for step in steps)
    assert client.denoise(photo(side=32)[1], lam=5).changed


def test_a_clip_outlives_its_worker_which_leaves_no_file_behind(tmp_path, redis_url, monkeypatch):
    source, scratch = make(tmp_path / "a.mp4", noisy(1) * 40), tmp_path / "tmp"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with (
        serve(tmp_path, redis_url=redis_url, max_clip_frames=40) as command,
        connect(redis_url) as redis,
        Client(str(command.http.base_url)) as client,
    ):
        longer = make(tmp_path / "b.mp4", ramp(1) * 41).read_bytes()
        refused = command.http.post("/v1/jobs", content=longer)
        assert (refused.status_code, refused.json()["code"]) == (413, "too_many_frames")
        os.kill(*command.children("intake.packets"), signal.SIGKILL)

        [worker] = command.children("quietframe_worker")
        job = client.submit(source, **SLOW)
        until(lambda: list(scratch.glob("*/input")))
        os.kill(worker, signal.SIGKILL)
        redis.delete(keys.WORKERS)
        assert len(frames(kept(tmp_path, client.result(job).data))) == 40
        assert redis.hget(keys.JOB + job.id, "attempt") == b"2"
        assert not list(scratch.glob("quietframe-*"))


def test_a_ticket_that_vanishes_under_a_running_job_is_no_fault(tmp_path, redis_url):
    with (
        serve(tmp_path, redis_url=redis_url) as command,
        connect(redis_url) as redis,
        Client(str(command.http.base_url)) as client,
    ):
        job = client.submit(make(tmp_path / "a.mp4", noisy(1) * 400), **SLOW)
        next(step for step in client.progress(job) if "frame" in step)
        redis.flushdb()
        assert client.denoise(photo(side=32)[1], lam=5).changed
        assert "Traceback" not in command.output


@pytest.mark.parametrize(
    ("setting", "most"),
    [("max_clip_frames", 8), ("max_pixels", 64 * 64), ("max_clip_pixels", 8 * 64 * 64)],
)
def test_a_clip_past_a_limit_is_refused_by_that_limits_name(tmp_path, setting, most):
    for data in make(tmp_path / "a.ts", ramp()).read_bytes(), b"".join(jpegs()):
        assert inspect_clip(data, None, ServiceSettings(**{setting: most}))
        assert setting.upper() in refusal(data, **{setting: most - 1}).detail


def test_a_long_or_large_clip_gets_more_time():
    shapes = [(640, 360, 250), (640, 360, 3000), (4000, 2500, 500)]
    assert [Clip("mp4", *shape).timeouts for shape in shapes] == [1, 3, 5]


def test_an_index_of_eighty_million_frames_is_refused(tmp_path):
    data, count = bytearray(make(tmp_path / "a.mp4", ramp(2)).read_bytes()), 80_000_000
    struct.pack_into(">II", data, data.rfind(b"stsz") + 8, 1, count)
    struct.pack_into(">I", data, data.rfind(b"stsc") + 16, count)
    struct.pack_into(">II", data, data.rfind(b"stts") + 12, count, 1)
    assert refusal(bytes(data)).code == "corrupt_video"


def test_a_damaged_clip_is_taken_or_gets_a_clear_error(tmp_path):
    taken = 0
    for name in "a.mp4", "a.ts", "a.mkv", "a.avi":
        for mutant in mutants(make(tmp_path / name, ramp()).read_bytes(), 40):
            with suppress(QuietframeError):
                taken += bool(inspect_clip(mutant, None, ServiceSettings()))
    assert 60 < taken < 160
