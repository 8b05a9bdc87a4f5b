import csv
import io
from xml.etree import ElementTree

from prometheus_client.parser import text_string_to_metric_families

from tests.deploy.processes import photo

_, PNG = photo()


def test_a_job_is_accepted_and_ends_with_an_image_and_a_trace(service):
    accepted = service.post("/v1/jobs?search=paper&grid=5:25:10", files={"image": ("a.png", PNG)})
    assert (accepted.status_code, accepted.json()["status"]) == (202, "queued")
    location = accepted.headers["Location"]
    job = service.get(location, params={"wait": 60}).json()
    assert (job["status"], job["error"]) == ("done", None)
    assert job["options"] == {"search": "paper", "grid": [5, 15, 25]}
    assert job["expires_at"].endswith("Z")
    assert service.get(f"{location}/image").content.startswith(b"\x89PNG")

    trace = service.get(f"{location}/trace").json()
    assert trace["best"]["lambda"] == job["result"]["lambda"]
    rows = list(csv.DictReader(io.StringIO(service.get(f"{location}/trace?format=csv").text)))
    assert len(rows) == sum(len(run["quality"]) for run in trace["runs"]) > 0
    assert ElementTree.fromstring(service.get(f"{location}/trace?format=svg").content).tag.endswith(
        "svg"
    )


def test_a_bad_file_fails_alone_and_a_batchs_jobs_are_listed_in_order(service):
    files = [("a.png", PNG), ("login.jpg", b"<html></html>"), ("a.png", PNG), ("x/b.png", PNG)]
    accepted = service.post("/v1/batches", files=[("image", f) for f in files], data={"lambda": 9})
    assert accepted.status_code == 202
    location = accepted.headers["Location"]
    batch = service.get(location, params={"wait": 60}).json()
    assert (batch["status"], batch["total"], batch["counts"]) == (
        "done",
        4,
        {"done": 3, "failed": 1},
    )

    first = service.get(f"{location}/jobs?limit=2").json()
    second = service.get(f"{location}/jobs", params={"limit": 2, "cursor": first["next"]}).json()
    jobs = first["items"] + second["items"]
    assert second["next"] is None
    assert [job["name"] for job in jobs] == [name for name, _ in files]
    assert (jobs[1]["error"]["status"], jobs[1]["error"]["code"]) == (415, "not_an_image")
    assert jobs[3]["result"]["lambda"] == 9
    assert service.get(f"/v1/jobs/{jobs[1]['id']}/image").status_code == 409


def test_a_batch_of_more_than_a_thousand_bad_files_ends_at_once(service):
    batch = service.post("/v1/batches", files=[("file", ("a", b""))] * 1001).json()
    assert (batch["status"], batch["counts"]) == ("done", {"failed": 1001})


def test_metrics_count_what_the_workers_did(service):
    def read():
        families = text_string_to_metric_families(service.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    before = read()
    service.post("/v1/denoise?lambda=7", content=PNG)
    after = read()
    grew = {name: after[name] - before[name] for name in after}
    assert grew["quietframe_jobs_total", "done"] == 1
    assert [grew["quietframe_lambda_bucket", le] for le in ("5.0", "10.0", "+Inf")] == [0, 1, 1]
    assert after["quietframe_workers",] == 1
    assert all(name[0].startswith("quietframe_") for name in after)
