"""Stills and records, over HTTP and through the client."""

import csv
import hashlib
import io
import json
import zipfile

import numpy as np
import pytest
from PIL import Image
from quietframe_service.intake.forms import STILL

import quietframe
from quietframe.jobs.settings import ServiceSettings
from quietframe.verification import verify
from tests.imaging.samples import saved
from tests.scenes import psnr
from tests.video.clips import SCENE, make, noisy, ramp

FRAMES = noisy(5)
PNGS = [saved(frame, "PNG") for frame in FRAMES]


def fields(files):
    return [("image", (f"day/{number}.png", data)) for number, data in enumerate(files)]


def verdicts(folder, record, *files):
    for number, data in enumerate(files):
        (folder / f"renamed-{number}").write_bytes(data)
    (folder / "record.json").write_text(json.dumps(record))
    checks = verify(folder / "record.json", quietframe.Settings(threads=1))
    return {check.subject: check.holds or check.message for check in checks}


HOLDS = dict.fromkeys(["input", "output", "pixels", "values"], True)


def test_images_give_one_still_whose_record_verifies(service, tmp_path):
    sent = [*PNGS, PNGS[-1]]
    answer = service.post("/v1/still?method=rof&reference=0", files=fields(sent))
    assert answer.headers["X-Frames-Used"] == "0,1,2,3,4"
    single = quietframe.denoise(FRAMES[0]).image
    assert psnr(SCENE, Image.open(io.BytesIO(answer.content))) > psnr(SCENE, single) + 2

    path = f"/v1/jobs/{answer.headers['X-Job-Id']}"
    job, record = service.get(path).json(), service.get(f"{path}/record").json()
    assert (job["kind"], job["result"]["alignment"][5]["use"]) == ("still", "repeated")
    assert [file["path"] for file in record["inputs"]] == [f"{n}.png" for n in range(6)]
    (tmp_path / "0.png").write_bytes(PNGS[0])
    assert verdicts(tmp_path, record, *PNGS[1:], answer.content) == HOLDS


def test_the_client_gets_a_clips_moment_as_the_library_does(service, tmp_path):
    clip = make(tmp_path / "gate.mp4", noisy(10))
    options = {"at": 0.1, "count": 3, "region": (30, 20, 48, 48), "method": "rof"}
    with quietframe.Client(str(service.base_url)) as client:
        remote = client.still(clip, **options)
        job = client.submit_still(FRAMES[:2], method="rof")
        assert client.record(job)["output"]["size"] == len(client.result(job).data)
    local = quietframe.still(clip, threads=1, **options)
    np.testing.assert_array_equal(remote.image, local.image)
    assert (remote.frames, remote.format) == (local.frames, "png")


def test_the_client_takes_a_stack_of_frames_as_the_library_does(service):
    with quietframe.Client(str(service.base_url)) as client:
        for stack in np.stack(FRAMES[:2]), np.stack(FRAMES[:2])[..., 0]:
            local = quietframe.still(stack, method="rof", lam=5)
            np.testing.assert_array_equal(
                client.still(stack, method="rof", lam=5).image, local.image
            )


def test_asking_for_a_failed_jobs_record_raises_its_error(service):
    with quietframe.Client(str(service.base_url)) as client:
        job = client.submit_still(PNGS[:2], reference=2)
        with pytest.raises(quietframe.QuietframeError) as raised:
            client.record(job)
    assert raised.value.code == "invalid_option"


@pytest.mark.parametrize(
    ("files", "query", "status", "code", "words"),
    [
        ([PNGS[0], saved(SCENE[:40], "PNG")], "", 422, "size_mismatch", "day/1.png"),
        ([PNGS[0], b"text"], "", 415, "not_an_image", "Image 1"),
        ([b"x"] * 65, "", 413, "too_many_pages", "64"),
        (PNGS, "region=500,0,40,40", 422, "invalid_option", "region"),
        (PNGS, "at=3", 422, "invalid_option", "clip"),
        (PNGS, "camera=gate", 422, "invalid_option", "camera"),
    ],
    ids=["sizes", "text", "count", "region", "moment", "camera"],
)
def test_a_bad_still_is_named(service, files, query, status, code, words):
    problem = service.post(f"/v1/still?{query}", files=fields(files)).json()
    assert (problem["status"], problem["code"]) == (status, code) and words in problem["detail"]


def test_a_stills_limits_are_on_its_images_and_not_on_a_clips_length(tmp_path):
    settings = ServiceSettings(max_pixels=2 * 128 * 96, max_clip_frames=2)
    clip = make(tmp_path / "a.mp4", ramp()).read_bytes()
    assert STILL.job(None, {}, {"00/": clip}, settings).kind == "still"
    with pytest.raises(quietframe.QuietframeError, match="QUIETFRAME_MAX_PIXELS"):
        STILL.job(None, {}, dict(zip("abc", PNGS, strict=False)), settings)


def test_the_records_of_a_batch_verify_and_its_report_has_their_hashes(service, tmp_path):
    sent = [PNGS[0], make(tmp_path / "a.mp4", noisy(3)).read_bytes()]
    files = [("image", ("..\\..\\a.png", sent[0])), ("image", ("b.mp4", sent[1]))]
    batch = service.post("/v1/batches", files=[*files, ("image", b"bad")]).headers["Location"]
    archive = zipfile.ZipFile(io.BytesIO(service.get(f"{batch}/archive?wait=60").content))
    *rows, failed = csv.DictReader(io.StringIO(archive.read("report.csv").decode("utf-8-sig")))
    for row, data in zip(rows, sent, strict=True):
        output = archive.read(row["output"])
        assert row["input_sha256"] == hashlib.sha256(data).hexdigest()
        assert row["output_sha256"] == hashlib.sha256(output).hexdigest()
        record = service.get(f"/v1/jobs/{row['job']}/record").json()
        assert record["inputs"][0]["path"] == record["output"]["path"] == row["output"]
        assert verdicts(tmp_path, record, data, output) == HOLDS
    assert failed["output_sha256"] == ""
    assert service.get(f"/v1/jobs/{failed['job']}/record").status_code == 409


def test_a_cameras_frame_is_not_called_false_for_its_past(service, tmp_path):
    for data in PNGS[:2]:
        answer = service.post("/v1/denoise?camera=recorded&fuse=true", content=data)
    record = service.get(f"/v1/jobs/{answer.headers['X-Job-Id']}/record").json()
    assert "not_repeatable" in verdicts(tmp_path, record, data, answer.content)["pixels"]
    score = service.post("/v1/score", content=data).headers["X-Job-Id"]
    assert "no record" in service.get(f"/v1/jobs/{score}/record").json()["detail"]
