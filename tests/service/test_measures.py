"""Score, compare and preview, and the state of the queue."""

import io

import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

import quietframe
from tests.deploy.processes import photo, serve

CLEAN, NOISY = photo()


def saved(pixels, format="PNG", **how):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format, **how)
    return file.getvalue()


def tiff(pixels, **how):
    file = io.BytesIO()
    tifffile.imwrite(file, pixels, **how)
    return file.getvalue()


def opened(data):
    return np.asarray(Image.open(io.BytesIO(data)))


def test_the_score_is_the_librarys_and_its_job_can_be_read(service):
    response = service.post("/v1/score?stride=32", files={"file": NOISY})
    assert response.json()["score"] == pytest.approx(quietframe.score_bytes(NOISY, stride=32).value)
    assert (
        response.json()["score"] < service.post("/v1/score", content=saved(CLEAN)).json()["score"]
    )
    location = f"/v1/jobs/{response.headers['X-Job-Id']}"
    job = service.get(location).json()
    assert (job["kind"], job["result"]) == ("score", response.json())
    assert [service.get(f"{location}/{part}").status_code for part in ("image", "trace")] == [
        404
    ] * 2


def test_each_page_is_scored_and_a_black_one_has_no_score(service):
    pages = service.post("/v1/score", content=tiff(np.stack([CLEAN, CLEAN * 0]))).json()["pages"]
    assert pages[0]["score"] > 0.5 and pages[1]["score"] is None


def test_compare_agrees_with_a_peer_and_adds_psbr_for_a_filtered_reference(service):
    files = {"reference": saved(CLEAN), "image": NOISY, "filtered_reference": b""}
    response = service.post("/v1/compare", files=files)
    values = response.json()
    assert values["psnr"] == pytest.approx(peak_signal_noise_ratio(CLEAN, opened(NOISY)))
    assert {"ssim", "vif", "wnpssim"} < set(values) and "psbr" not in values
    assert service.get(f"/v1/jobs/{response.headers['X-Job-Id']}").json()["result"] == values
    files["filtered_reference"] = saved(CLEAN // 2)
    values = service.post("/v1/compare", files=files, data={"measures": "psnr"}).json()
    assert values["psbr"] - values["d"] == pytest.approx(values["psnr"]) and len(values) == 3
    same = service.post("/v1/compare?measures=mse,psnr", files={"reference": NOISY, "file": NOISY})
    assert same.json() == {"mse": 0, "psnr": None}


PAIR = [("reference", NOISY), ("image", NOISY)]


@pytest.mark.parametrize(
    ("route", "files", "code", "named"),
    [
        ("compare", PAIR[1:], "missing_image", "reference"),
        ("compare", None, "missing_image", "reference"),
        ("compare", [*PAIR, PAIR[0]], "invalid_upload", "each field"),
        ("compare", [("reference", b"<xml/>"), PAIR[1]], "not_an_image", "reference"),
        ("compare", [PAIR[0], ("image", photo(side=32)[1])], "size_mismatch", "32×32"),
        ("compare?measures=psbr", PAIR, "invalid_option", "filtered"),
        ("score?lambda=3", None, "invalid_option", "stride"),
        ("score?stride=1", None, "invalid_option", "stride"),
        ("preview?range=9,1", None, "invalid_option", "LOW,HIGH"),
        ("preview?range=0,inf", None, "invalid_option", "LOW,HIGH"),
        ("jobs?fuse=true", None, "invalid_option", "camera"),
        ("batches?fuse=true", PAIR[1:], "invalid_option", "camera"),
    ],
)
def test_a_bad_request_names_its_cause(service, route, files, code, named):
    problem = service.post(f"/v1/{route}", files=files, content=None if files else NOISY).json()
    assert problem["code"] == code and named in problem["detail"]


def test_a_preview_is_the_upright_first_page(service):
    exif = Image.Exif()
    exif[0x0112] = 6
    response = service.post("/v1/preview", content=saved(CLEAN[:40], exif=exif))
    assert (response.headers["Content-Type"], response.headers["X-Range"]) == ("image/png", "0,255")
    assert np.array_equal(opened(response.content), np.rot90(CLEAN[:40], -1))
    assert not Image.open(io.BytesIO(response.content)).getexif()
    stack = service.post("/v1/preview", content=tiff(np.stack([CLEAN, CLEAN // 2])))
    assert np.array_equal(opened(stack.content), CLEAN)


@pytest.mark.parametrize("dtype", ["uint16", "int16", "float32"])
def test_a_deep_preview_spans_the_values_in_use_or_the_range_given(service, dtype):
    ramp = np.tile(np.arange(256), (40, 1))
    thermal = (ramp * 2 + 2650).astype(dtype)
    thermal[5, 255] = 30000
    thermal[6, 0] = np.nan if dtype == "float32" else 0
    response = service.post("/v1/preview", content=tiff(thermal))
    assert np.abs(opened(response.content) - ramp).max() <= 1
    low, high = map(float, response.headers["X-Range"].split(","))
    assert (low, high) == pytest.approx((2650, 3160), abs=2)
    forced = service.post("/v1/preview?range=2650,3670", content=tiff(thermal))
    assert forced.headers["X-Range"] == "2650,3670"
    assert np.abs(opened(forced.content)[0] - ramp[0] / 2).max() <= 0.5


def test_a_deep_preview_keeps_its_alpha(service):
    rgba = np.dstack([CLEAN.astype(np.uint16) * 4, np.full(CLEAN.shape[:2], 257 * 100, np.uint16)])
    file = tiff(rgba, photometric="rgb", extrasamples=["unassalpha"])
    shown = opened(service.post("/v1/preview?range=0,1020", content=file).content)
    assert np.array_equal(shown[..., :3], CLEAN) and (shown[..., 3] == 100).all()


def test_measures_wait_in_the_queue_and_a_large_comparison_never_enters_it(tmp_path):
    with serve(tmp_path, workers=0, max_wait=0.2, max_compare_pixels=10_000) as command:
        http = command.http
        refused = http.post("/v1/compare", files=PAIR)
        assert refused.status_code == 413 and "MAX_COMPARE_PIXELS" in refused.json()["detail"]
        idle = {"queued": 0, "running": 0, "workers": 0, "oldest_seconds": 0}
        assert http.get("/v1/queue").json() == idle
        late = http.post("/v1/score", content=NOISY)
        assert late.status_code == 504
        assert http.get(late.headers["Location"]).json()["status"] == "queued"
        queue = http.get("/v1/queue").json()
        assert queue["queued"] == 1 and queue["oldest_seconds"] > 0
