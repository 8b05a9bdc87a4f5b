import io
import json
import subprocess
import sys
import time
import zipfile
from functools import partial

import numpy as np
import pytest
import tifffile

import quietframe
from tests import scenes
from tests.deploy.processes import free_port, photo, serve
from tests.stand_in import stand_in

PNG = photo()[1]


@pytest.fixture
def client(service):
    with quietframe.Client(str(service.base_url)) as client:
        yield client


def code_of(call):
    with pytest.raises(quietframe.QuietframeError) as raised:
        call()
    return raised.value.code


def test_denoise_gives_what_the_library_gives(client, tmp_path):
    (tmp_path / 'ворота "1".png').write_bytes(PNG)
    options = {"grid": range(5, 30, 4), "strip_metadata": True}
    local = quietframe.denoise_bytes(PNG, **options)
    for source in (tmp_path / 'ворота "1".png', PNG, io.BytesIO(PNG)):
        remote = client.denoise(source, **options)
        assert (remote.data, remote.trace) == (local.data, local.trace)
        assert remote.summary() | {"seconds": 0} == local.summary() | {"seconds": 0}


@pytest.mark.parametrize("shape", [(70, 80), (70, 80, 1), (70, 80, 2), (70, 80, 3), (70, 80, 4)])
def test_an_array_travels_losslessly(client, shape):
    pixels = np.random.default_rng(0).normal(3000, 40, shape).astype(np.uint16)
    np.testing.assert_array_equal(client.denoise(pixels).image, quietframe.denoise(pixels).image)


def test_every_page_comes_back(client):
    file = io.BytesIO()
    pages = np.stack([scenes.noisy(scenes.grey()[:64], sigma) for sigma in (5, 30)])
    tifffile.imwrite(file, pages, photometric="minisblack")
    first, second = client.denoise(file.getvalue()).pages
    assert first.lam < second.lam == second.trace.best.lam


@pytest.mark.parametrize("data", [b"", b"<html></html>", photo("JPEG")[1][:3000]])
def test_errors_have_the_librarys_codes(client, data):
    assert code_of(lambda: client.denoise(data)) == code_of(lambda: quietframe.denoise_bytes(data))


def test_score_and_compare_give_the_librarys_values(client):
    clean = scenes.colour()
    noisy = scenes.noisy(clean, 10)
    assert client.score(noisy) == pytest.approx(quietframe.score(noisy).value, abs=1e-4)
    measured = client.compare(clean, noisy, measures=["psnr", "mse"])
    assert measured["psnr"] == pytest.approx(scenes.psnr(clean, noisy))


def test_a_folder_becomes_a_batch_and_an_archive(client, tmp_path):
    (tmp_path / "in/gate").mkdir(parents=True)
    (tmp_path / "in/gate/a.png").write_bytes(PNG)
    (tmp_path / "in/b.png").write_bytes(b"broken")
    batch = client.wait(client.submit_batch(tmp_path / "in", lam=9))
    assert batch.counts == {"done": 1, "failed": 1}
    assert [job.status for job in client.jobs(batch)] == ["failed", "done"]
    client.download(batch.id, tmp_path / "out.zip")
    assert set(zipfile.ZipFile(tmp_path / "out.zip").namelist()) == {"gate/a.png", "report.csv"}
    for unwritable in ("missing/out.zip", "out.zip/out.zip", "in"):
        assert code_of(partial(client.download, batch, tmp_path / unwritable)) == "cannot_write"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out.zip"]
    assert code_of(lambda: client.result(batch)) == "invalid_input"
    client.erase(batch)
    assert code_of(lambda: client.batch(batch.id)) == "not_found"


def test_waiting_cancelling_keys_and_a_full_queue(tmp_path):
    with serve(tmp_path, workers=0, max_queue=1, api_keys="a-long-enough-key-123") as command:
        url = str(command.http.base_url)
        assert code_of(lambda: quietframe.Client(url).submit(PNG)) == "unauthorized"
        with pytest.raises(quietframe.QuietframeError, match="set QUIETFRAME_API_KEY"):
            quietframe.Client(url).cameras()
        client = quietframe.Client(url, "a-long-enough-key-123", retry_seconds=0)
        job = client.submit(PNG, name="gate.png")
        assert (job.status, job.name) == ("queued", "gate.png")
        assert code_of(lambda: client.wait(job, timeout=0.1)) == "wait_timeout"
        assert code_of(lambda: client.submit(PNG)) == "queue_full"
        assert client.cancel(job).status == "cancelled"
        assert code_of(lambda: client.result(job.id)) == "job_cancelled"


def test_retries_wait_as_told_and_make_one_job(service):
    tries, ids = [], []

    def flaky(request, body):
        tries.append(time.monotonic())
        headers = {name: request.headers[name] for name in ("Idempotency-Key", "Content-Type")}
        answer = service.post(request.path, content=body, headers=headers)
        ids.append(answer.json()["id"])
        status = [429, 503, 202][len(tries) - 1]
        return status, {"Retry-After": "1"}, answer.content

    with stand_in(flaky) as url:
        job = quietframe.Client(url).submit(PNG)
    assert ids == [job.id] * 3
    assert min(np.diff(tries)) >= 1


def test_a_wrong_address_or_path_is_named(tmp_path):
    nowhere = quietframe.Client(f"http://127.0.0.1:{free_port()}")
    assert code_of(lambda: nowhere.denoise(PNG)) == "unreachable"
    assert code_of(lambda: nowhere.denoise(tmp_path / "missing.png")) == "cannot_read"
    assert code_of(lambda: nowhere.job("")) == code_of(lambda: nowhere.erase("..")) == "not_found"
    with pytest.raises(quietframe.QuietframeError, match="text mode"):
        nowhere.denoise(io.StringIO("P2"))
    assert code_of(lambda: quietframe.Client("localhost:8000")) == "invalid_option"
    with stand_in(lambda *_: (200, {}, b"<html>")) as url:
        assert code_of(lambda: quietframe.Client(url).denoise(PNG)) == "bad_response"


def test_the_command_line_can_use_a_server(service, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.png").write_bytes(PNG)
    command = [sys.executable, "-m", "quietframe", "denoise", "in", "-o", "out", "--json"]
    before = service.get("/metrics").text
    printed = subprocess.check_output([*command, "--server", str(service.base_url)], cwd=tmp_path)
    assert (tmp_path / "out/a.png").read_bytes() == quietframe.denoise_bytes(PNG).data
    assert json.loads(printed)["status"] == "done"
    assert service.get("/metrics").text != before
