import io
import json
import os
import signal
import subprocess
import threading
from contextlib import contextmanager

import av
import numpy as np
import pytest
from PIL import Image

from quietframe import denoise_bytes
from tests.cli.commands import COMMAND, COPY, run, statuses, tree, until
from tests.imaging.samples import animation, saved
from tests.video.clips import QUIET_X265, SCENE, error, frames, levels, make, noisy, ramp, times

TWO_THREADS = os.environ | {"QUIETFRAME_THREADS": "2"}


@contextmanager
def piped(folder, *arguments, env=TWO_THREADS):
    """A running command, and all that it has written so far."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    command, out = [*COMMAND, "denoise", "-", *arguments], bytearray()
    with subprocess.Popen(command, cwd=folder, env=env, **pipes) as process:

        def collect():
            while chunk := process.stdout.read(2**16):
                out.extend(chunk)

        reader = threading.Thread(target=collect)
        reader.start()
        try:
            yield process, out
            process.stdin.close()
            process.wait(120)
        finally:
            process.kill()
            reader.join()


def y4m(images, header=b"W128 H96 F30000:1001 Ip A16:15 C420mpeg2"):
    planes = (av.VideoFrame.from_ndarray(i, "rgb24").to_ndarray(format="yuv420p") for i in images)
    return [b"YUV4MPEG2 " + header + b"\n", *(b"FRAME\n" + p.tobytes() for p in planes)]


def test_y4m_is_cleaned_frame_by_frame_under_the_same_header(tmp_path):
    header, *parts = y4m(noisy(4))
    with piped(tmp_path) as (process, out):
        process.stdin.write(header)
        for count, part in enumerate(parts, 1):
            process.stdin.write(part)
            size = count * len(part)
            until(lambda size=size: len(out) > size)
    assert process.returncode == 0
    assert out.startswith(header.strip())
    (tmp_path / "a.y4m").write_bytes(b"".join([header, *parts]))
    (tmp_path / "b.y4m").write_bytes(out)
    assert len(frames(tmp_path / "b.y4m")) == 4
    assert error(tmp_path / "b.y4m") < 0.7 * error(tmp_path / "a.y4m")


def test_y4m_keeps_its_depth_and_fields_and_names_a_cut(tmp_path):
    header, frame = b"YUV4MPEG2 W8 H8 F25:1 Ib A1:1 C422p10", b"FRAME\n" + b"\x21\x03" * 128
    done = run(tmp_path, "denoise", "-", *COPY, input=header + b"\n" + (frame * 3)[:-9])
    assert done.stdout.startswith(header) and done.stdout.endswith(b"\n" + frame * 2)
    assert b"damaged_video" in done.stderr


@pytest.mark.parametrize("suffix", [".ts", ".mkv"])
def test_a_container_flows_before_its_end_and_keeps_times_and_sound(tmp_path, suffix):
    def live(file, video):
        video.codec_context.max_b_frames = 0

    stamps = [100 * n + 30 * (n % 2) for n in range(16)]
    source = make(tmp_path / f"a{suffix}", noisy(16), times=stamps, sound=["aac"], edit=live)
    data, output = source.read_bytes(), tmp_path / f"b{suffix}"
    with piped(tmp_path, *COPY) as (process, out):
        process.stdin.write(data[: len(data) * 3 // 4])
        until(lambda: len(out) > 20_000)
        process.stdin.write(data[len(data) * 3 // 4 :])
    output.write_bytes(out)
    assert (process.returncode, out[:1]) == (0, data[:1])
    assert times(output) == times(source)
    with av.open(source) as before, av.open(output) as after:
        assert [*map(bytes, after.demux(audio=0))] == [*map(bytes, before.demux(audio=0))]


def test_a_stream_that_states_no_rate_keeps_its_times(tmp_path):
    def edit(file, video):
        video.codec_context.options = {"x265-params": QUIET_X265 + ":vui-timing-info=0"}

    source = make(tmp_path / "a.ts", ramp(), codec="libx265", edit=edit)
    (tmp_path / "b.ts").write_bytes(run(tmp_path, "denoise", "a.ts", "-o", "-", *COPY).stdout)
    assert times(tmp_path / "b.ts") == times(source)


@pytest.mark.parametrize("format", ["JPEG", "PNG", "PPM"])
def test_a_run_of_pictures_comes_out_one_for_one(tmp_path, format):
    files, outputs = [saved(image, format, quality=95) for image in noisy(4)], []
    ending = {"JPEG": b"\xff\xd9", "PNG": b"IEND\xaeB`\x82", "PPM": b""}[format]
    with piped(tmp_path) as (process, out):
        for data in files:
            process.stdin.write(data)
            until(lambda: len(out) > 1000 and out.endswith(ending))
            outputs.append(bytes(out))
            out.clear()
    images = [Image.open(io.BytesIO(data)) for data in outputs]
    assert (process.returncode, {image.format for image in images}) == (0, {format})
    assert outputs[0] == denoise_bytes(files[0]).data
    errors = [np.mean((np.asarray(image) - SCENE.astype(float)) ** 2) for image in images]
    assert errors[-1] < 0.9 * errors[0]


def test_a_damaged_picture_keeps_its_place_and_is_named(tmp_path):
    files = [saved(image, "JPEG") for image in noisy(4)]
    files[2] = files[2][:2000]
    done = run(tmp_path, "denoise", "-", "--json", *COPY, input=b"".join(files))
    (warning,) = json.loads(done.stderr)["result"]["warnings"]
    assert done.stdout == b"".join(files) and "first frame 3" in warning["message"]


def test_a_photo_with_a_second_image_is_still_one_image(tmp_path):
    data = animation(noisy(2), "MPO")
    done = run(tmp_path, "denoise", "-", "--lambda", "9", input=data)
    assert done.stdout == denoise_bytes(data, lam=9).data
    assert b"frames_dropped" in done.stderr


def test_a_run_of_another_kind_is_refused_rather_than_cut_to_one(tmp_path):
    done = run(tmp_path, "denoise", "-", input=b"".join(saved(image, "BMP") for image in ramp()))
    assert (done.returncode, done.stdout) == (1, b"")
    assert b"Send JPEG, PNG or PPM" in done.stderr


def test_a_pipe_goes_to_a_video_file_and_never_into_one_image(tmp_path):
    data = b"".join(saved(image, "PNG") for image in ramp())
    assert run(tmp_path, "denoise", "-", "-o", "a.png", input=data).returncode == 2
    run(tmp_path, "denoise", "-", "-o", "a.mp4", "--fps", "5", *COPY, input=data)
    assert (list(tree(tmp_path)), levels(tmp_path / "a.mp4")) == (["a.mp4"], list(range(8)))
    done = run(tmp_path, "denoise", "-", "--json", input=tree(tmp_path)["a.mp4"])
    assert statuses(done.stderr.splitlines()[0]) == {"-": "unsupported_format"}


@pytest.mark.parametrize("threads", ["1", "2"])
def test_a_stop_ends_a_wait_for_the_pipe_and_leaves_no_file(tmp_path, threads):
    env = os.environ | {"QUIETFRAME_THREADS": threads}
    with piped(tmp_path, "-o", "a.y4m", *COPY, env=env) as (process, _):
        process.stdin.writelines(y4m(noisy(1) * 40))
        until(lambda: any(tree(tmp_path).values()))
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 128 + signal.SIGTERM
    assert not tree(tmp_path)
