import json
import os
import shutil
from hashlib import sha256

import numpy as np
import pytest

from quietframe import QuietframeError, Settings
from quietframe.cameras.options import StillOptions
from quietframe.files import denoise_file
from quietframe.folders.work import clean_video
from quietframe.options import Options
from quietframe.record import File, Record, record_path
from quietframe.stills import still_file
from quietframe.verification import verify
from tests.imaging.samples import CLEAN, PHOTO, saved
from tests.mutation import mutants
from tests.scenes import noisy
from tests.video.clips import make

SETTINGS = Settings(threads=1)
ADVICE = "Put it beside the record, under any name."


def recorded(work, inputs, output, options, summary, settings=SETTINGS):
    files = [File.at(path, output.parent) for path in (*inputs, output)]
    record = Record.make(work, files[:-1], files[-1], options, summary, settings)
    record_path(output).write_bytes(record.encoded())
    return record_path(output)


@pytest.fixture
def record(tmp_path):
    """Of case/in/a.png, denoised to case/out/a.png."""
    source, output = tmp_path / "case/in/a.png", tmp_path / "case/out/a.png"
    for path in (source, output):
        path.parent.mkdir(parents=True)
    source.write_bytes(saved(PHOTO, "PNG"))
    options = Options.parse({"lambda": 9})
    result = denoise_file(source.read_bytes(), options, SETTINGS)
    output.write_bytes(result.data)
    return recorded("image", [source], output, options, result.summary())


def failures(record):
    return {c.subject: c.message for c in verify(record, SETTINGS) if c.holds is False}


def edit(record, **changes):
    fields = json.loads(record.read_text())
    for name, value in changes.items():
        fields[name] = fields[name] | value if isinstance(value, dict) else value
    record.write_text(json.dumps(fields))


def test_a_record_holds_the_hashes_the_options_and_the_choices(record):
    fields = json.loads(record.read_text())
    data = (record.parent / "../in/a.png").read_bytes()
    assert fields["inputs"] == [
        {"path": "../in/a.png", "size": len(data), "sha256": sha256(data).hexdigest()}
    ]
    assert (fields["version"], fields["options"]) == (1, {"lambda": 9})
    assert fields["chosen"]["iterations"] == 20 and "denoiser.onnx" in fields["models"]
    checks = [(check.subject, check.holds) for check in verify(record, SETTINGS)]
    assert checks == [("input", True), ("output", True), ("pixels", True), ("values", True)]


def test_it_holds_after_the_files_have_moved_together(record, tmp_path):
    moved = (tmp_path / "case").rename(tmp_path / "court")
    assert not failures(moved / "out" / record.name)
    shutil.move(moved / "in/a.png", moved / "out/exhibit 1.png")
    assert not failures(moved / "out" / record.name)


@pytest.mark.parametrize(("name", "subject"), [("../in/a.png", "input"), ("a.png", "output")])
def test_a_changed_or_missing_file_is_named(record, name, subject):
    path = record.parent / name
    path.write_bytes(path.read_bytes()[:-1] + b"x")
    assert failures(record) == {subject: f"{path} has changed."}
    path.unlink()
    assert failures(record) == {subject: f"{name} is missing. {ADVICE}"}


def test_a_retouched_output_is_found_out_even_with_a_hash_to_match(record):
    pixels = denoise_file(saved(PHOTO, "PNG"), Options(lam=9), SETTINGS).image
    pixels[5, 5:7, 0] ^= 4
    (record.parent / "a.png").write_bytes(saved(pixels, "PNG"))
    edit(record, output=File.at(record.parent / "a.png", record.parent).model_dump())
    assert f"2 of {pixels.size:,} values differ, by at most 4," in failures(record)["pixels"]


@pytest.mark.parametrize("other", [{"release": "0.0.1"}, {"models": {"quality.onnx": "0" * 64}}])
def test_other_values_are_only_noted_under_another_release_or_model(record, other):
    edit(record, chosen={"quality_after": 0.1}, **other)
    assert [c.subject for c in verify(record, SETTINGS) if c.holds is None] == [*other, "values"]
    assert not failures(record)


def test_an_output_given_for_its_record_leads_to_it(record):
    with pytest.raises(QuietframeError, match=r"Its record is .*a\.png\.record\.json"):
        failures(record.parent / "a.png")


def test_false_values_fail(record):
    edit(record, chosen={"method": "median"})
    assert failures(record) == {"values": "The record differs from the work in: method."}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"options": {"scorer": "a.onnx"}}, "Unknown option"),
        ({"options": {"iterations": 10**9}}, "invalid_option"),
        ({"chosen": {"fused_frames": 4.0}}, "earlier ones"),
        ({"work": "video", "chosen": {"format": "hls"}}, "no container"),
    ],
)
def test_work_that_cannot_be_redone_fails_with_the_cause(record, changes, words):
    edit(record, **changes)
    assert words in failures(record)["pixels"]


@pytest.mark.parametrize("path", ["pipe", ".", "/dev/zero", "a\0b", "x" * 4000, "absolute"])
def test_only_regular_files_are_read_and_never_by_an_absolute_path(record, path):
    os.mkfifo(record.parent / "pipe")
    source = (record.parent / "../in/a.png").rename(record.parent / "../in/b.png")
    entry = File.at(source, record.parent).model_dump()
    edit(record, inputs=[entry | {"path": str(source) if path == "absolute" else path}])
    assert failures(record)["input"].endswith(ADVICE)


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"[" * 10**5, "not a"), (b"{}", "version"), (b'{"version": 2}', "of version 2")],
    ids=["deep", "empty", "newer"],
)
def test_what_is_no_record_is_refused(data, words):
    with pytest.raises(QuietframeError, match=words):
        Record.parse(data)


def test_a_damaged_record_is_refused_or_read_back_whole(record):
    refused = 0
    for mutant in mutants(record.read_bytes(), 500):
        try:
            read = Record.parse(mutant)
        except QuietframeError as error:
            refused += error.code == "invalid_record"
        else:
            assert Record.parse(read.encoded()) == read
    assert refused > 400


def test_a_still_is_redone_and_its_frames_are_checked(tmp_path):
    inputs = [tmp_path / f"{n}.png" for n in range(3)]
    for n, path in enumerate(inputs):
        path.write_bytes(saved(noisy(np.roll(CLEAN, n, axis=1), 10, n), "PNG"))
    options = StillOptions.parse({"lambda": 3, "format": "jpeg", "region": "20,20,40,40"})
    result = still_file([path.read_bytes() for path in inputs], options, SETTINGS)
    (tmp_path / "best.jpg").write_bytes(result.data)
    record = recorded("still", inputs, tmp_path / "best.jpg", options, result.summary())
    assert not failures(record)
    frames = json.loads(record.read_text())["frames"]
    frames[0]["transform"][0][2] += 1
    edit(record, frames=frames)
    assert "alignment" in failures(record)["values"]


def test_a_video_is_redone_with_the_threads_that_coded_it(tmp_path):
    source, output = make(tmp_path / "a.mp4"), tmp_path / "b.mkv"
    options, settings = Options(lam=5), Settings(threads=3)
    summary = clean_video(source, output, output, "matroska", options, settings).summary
    record = recorded("video", [source], output, options, summary, settings)
    assert not failures(record)
    edit(record, options={"lambda": 20})
    assert "other pixels" in failures(record)["pixels"]
