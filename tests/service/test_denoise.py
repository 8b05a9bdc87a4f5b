import io

import numpy as np
import pytest
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

from tests.deploy.processes import photo

CLEAN, PNG = photo()
_, JPEG = photo("JPEG")


def pixels(data):
    return np.asarray(Image.open(io.BytesIO(data)))


def problem(response):
    assert response.headers["Content-Type"] == "application/problem+json"
    body = response.json()
    assert body["status"] == response.status_code and body["title"] and body["detail"]
    return body["status"], body["code"]


@pytest.mark.parametrize(
    ("data", "media_type"), [(PNG, "image/png"), (JPEG, "image/jpeg")], ids=["png", "jpeg"]
)
def test_a_noisy_photo_comes_back_cleaner_in_its_own_format(service, data, media_type):
    response = service.post("/v1/denoise", content=data)
    assert response.headers["Content-Type"] == media_type
    before, after = (peak_signal_noise_ratio(CLEAN, pixels(d)) for d in (data, response.content))
    assert after > before + 2
    job = service.get(f"/v1/jobs/{response.headers['X-Job-Id']}").json()
    for header in ("Lambda", "Quality-Before", "Quality-After"):
        field = header.lower().replace("-", "_")
        assert float(response.headers[f"X-{header}"]) == job["result"][field]


def test_every_way_to_send_an_image_and_its_options_gives_the_same_result(service):
    curl = {"Content-Type": "application/x-www-form-urlencoded"}
    responses = [
        service.post("/v1/denoise?lambda=13", content=PNG, headers=curl),
        service.post("/v1/denoise?lambda=13", content=iter([PNG[:99], PNG[99:]])),
        service.post("/v1/denoise?lambda=13", files={"image": ("a.jpg", PNG, "image/jpeg")}),
        service.post("/v1/denoise", files={"file": PNG}, data={"lambda": "13", "grid": ""}),
        service.post("/v1/denoise", files={"image": (None, PNG), "lambda": (None, "13")}),
    ]
    assert [response.headers["X-Lambda"] for response in responses] == ["13"] * 5
    assert len({response.content for response in responses}) == 1


def test_a_frame_with_nothing_to_judge_has_no_quality_headers(service):
    black = io.BytesIO()
    Image.new("L", (64, 64)).save(black, "PNG")
    response = service.post("/v1/denoise", content=black.getvalue())
    assert response.headers["X-Lambda"] == "0"
    assert "X-Quality-After" not in response.headers


def test_a_files_name_stays_text(service):
    response = service.post("/v1/denoise?lambda=5", files={"image": ("門 a;b.jpg", PNG)})
    assert response.headers["Content-Disposition"].endswith("''%E9%96%80%20a%3Bb.png")
    assert service.get(f"/v1/jobs/{response.headers['X-Job-Id']}").json()["name"] == "門 a;b.jpg"


@pytest.mark.parametrize("data", [PNG, JPEG], ids=["png", "jpeg"])
def test_a_file_that_is_cut_off_in_its_pixels_is_never_called_done(service, data):
    response = service.post("/v1/denoise", content=data[: len(data) // 2])
    assert problem(response) == (422, "truncated_image")


FORM = {"Content-Type": "multipart/form-data; boundary=b"}
PART = b'--b\r\nContent-Disposition: form-data; name="image"; filename="a"\r\n\r\n'


@pytest.mark.parametrize("route", ["/v1/denoise", "/v1/jobs"])
@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ({"content": b""}, (400, "empty_body")),
        ({"files": {"image": b""}}, (400, "empty_body")),
        ({"content": b"<?xml version='1.0'?><error/>"}, (415, "not_an_image")),
        ({"content": JPEG[:100]}, (422, "truncated_image")),
        ({"files": {"photo": PNG}}, (400, "missing_image")),
        ({"files": [("image", PNG), ("file", PNG)]}, (400, "invalid_upload")),
        ({"content": PART + PNG, "headers": FORM}, (400, "invalid_upload")),
        ({"content": PNG, "headers": FORM}, (400, "invalid_upload")),
        ({"content": PNG, "params": {"lamda": 3}}, (422, "invalid_option")),
        ({"content": PNG, "params": {"lambda": "nan"}}, (422, "invalid_option")),
        ({"content": PNG, "params": [("lambda", 1), ("lambda", 2)]}, (422, "invalid_option")),
    ],
)
def test_a_bad_upload_is_refused_with_its_reason(service, route, sent, expected):
    assert problem(service.post(route, **sent)) == expected


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("/v1/nothing", (404, "not_found")),
        ("/v1/denoise", (405, "method_not_allowed")),
        ("/v1/jobs/" + "0" * 32, (404, "not_found")),
        ("/v1/batches/x/jobs", (404, "not_found")),
        ("/v1/jobs/x?wait=soon", (422, "invalid_option")),
    ],
)
def test_every_other_error_is_a_problem_too(service, path, expected):
    assert problem(service.get(path)) == expected
