"""A service with small limits and no worker."""

import pytest

from tests.deploy.processes import photo, serve

_, SMALL = photo(side=32)


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    limits = {"max_bytes": 20_000, "max_pixels": 2000, "max_batch_files": 2, "max_wait": 0.1}
    with serve(tmp_path_factory.mktemp("limits"), workers=0, **limits) as command:
        yield command.http


def test_without_a_worker_the_service_is_alive_but_not_ready(http):
    assert http.get("/health/live").status_code == 200
    health = http.get("/health")
    assert (health.status_code, health.json()["code"]) == (503, "no_workers")


def test_past_the_wait_limit_the_job_goes_on(http):
    response = http.post("/v1/denoise", content=SMALL)
    assert response.status_code == 504
    location = response.headers["Location"]
    assert http.get(location, params={"wait": 9999}).json()["status"] == "queued"
    assert http.get(f"{location}/trace").json()["code"] == "job_not_done"


@pytest.mark.parametrize(
    ("route", "sent", "code"),
    [
        ("jobs", {"content": bytes(3_000_000)}, "too_many_bytes"),
        ("jobs", {"content": [bytes(9000)] * 9}, "too_many_bytes"),
        ("jobs", {"files": {"image": SMALL + bytes(20_000)}}, "too_many_bytes"),
        ("jobs", {"content": photo(side=64)[1]}, "too_many_pixels"),
        ("batches", {"files": [("image", SMALL)] * 3}, "batch_too_large"),
    ],
)
def test_an_upload_past_a_limit_is_refused(http, route, sent, code):
    response = http.post(f"/v1/{route}", **sent)
    assert (response.status_code, response.json()["code"]) == (413, code)


def test_an_oversized_file_in_a_batch_fails_alone(http):
    batch = http.post("/v1/batches", files=[("image", SMALL), ("image", bytes(30_000))]).json()
    assert batch["counts"] == {"queued": 1, "failed": 1}
