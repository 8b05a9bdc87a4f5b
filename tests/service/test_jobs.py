import csv
import io
import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.deploy.processes import ENDLESS, photo, until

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
    assert grew["quietframe_stage_seconds_count", "encode"] == 1
    assert after["quietframe_workers",] == 1
    assert all(name[0].startswith("quietframe_") for name in after)


def test_the_alert_rules_name_only_metrics_that_exist(service):
    rules = yaml.safe_load((Path(__file__).parents[2] / "deploy" / "alerts.yml").read_text())
    used = " ".join(rule["expr"] for rule in rules["groups"][0]["rules"])
    offered = service.get("/metrics").text
    names = re.findall(r'quietframe_\w+(?:\{\w+="\w+"\})?', used)
    assert names and all(f"\n{name}" in offered for name in names)


def events(lines):
    event = {}
    for line in lines:
        if field := re.match(r"(\w+): (.*)", line):
            event[field[1]] = field[2]
        elif event:
            yield event["event"], json.loads(event["data"])
            event = {}


def test_a_late_subscriber_gets_every_scored_iterate_and_can_resume(service):
    location = service.post("/v1/jobs", content=PNG).headers["Location"]
    trace = service.get(f"{location}/trace?wait=60").json()
    *steps, (last, job) = events(service.get(f"{location}/events").iter_lines())
    assert (last, job["status"]) == ("end", "done")
    scored = [step for _, step in steps if "quality" in step]
    assert [(s["lambda"], s["iteration"], s["quality"]) for s in scored] == [
        (run["lambda"], n, q) for run in trace["runs"] for n, q in enumerate(run["quality"], 1)
    ]
    assert [s["stop"] for s in scored if s["stop"]] == [run["stop"] for run in trace["runs"]]
    resumed = service.get(f"{location}/events", headers={"Last-Event-ID": "5"})
    assert list(events(resumed.iter_lines()))[:-1] == steps[5:]


def test_a_running_job_shows_its_progress_and_can_be_cancelled(service):
    location = service.post(f"/v1/jobs?{ENDLESS}", content=PNG).headers["Location"]
    with service.stream("GET", f"{location}/events") as stream:
        live = events(stream.iter_lines())
        next(step for _, step in live if "quality" in step)
        assert service.post(f"{location}/cancel").json()["status"] == "cancelled"
        assert list(live)[-1][1]["status"] == "cancelled"
    assert service.post("/v1/denoise?lambda=5", content=PNG).status_code == 200
    assert service.get(f"{location}/image").status_code == 409


def test_cancelling_spares_a_result_and_erasing_removes_it(service):
    location = service.post("/v1/jobs?lambda=5", content=PNG).headers["Location"]
    image = service.get(f"{location}/image?wait=60").content
    assert service.post(f"{location}/cancel").json()["status"] == "done"
    assert service.get(f"{location}/image").content == image
    assert service.delete(location).status_code == 204
    assert {service.get(location + p).status_code for p in ("", "/image", "/events")} == {404}


def test_racing_retries_make_one_job_and_a_reused_key_is_refused(service):
    def send(path="/v1/jobs?lambda=5", data=PNG):
        return service.post(path, files={"image": data}, headers={"Idempotency-Key": "gate-17"})

    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: send(), range(8)))
    assert len({answer.json()["id"] for answer in answers}) == 1
    assert sum("Idempotent-Replayed" in answer.headers for answer in answers) == 7
    for other in send(data=photo(side=32)[1]), send("/v1/jobs"), send("/v1/denoise?lambda=5"):
        assert (other.status_code, other.json()["code"]) == (422, "idempotency_key_reused")
    service.delete(answers[0].headers["Location"])
    assert send().json()["id"] != answers[0].json()["id"]


def test_a_frame_whose_sender_hangs_up_stops_taking_a_workers_time(service):
    with socket.create_connection((service.base_url.host, service.base_url.port)) as connection:
        head = f"POST /v1/denoise?{ENDLESS} HTTP/1.1\r\nHost: localhost\r\n"
        connection.sendall(f"{head}Content-Length: {len(PNG)}\r\n\r\n".encode() + PNG)
        until(lambda: service.get("/health").json()["running"])
    until(lambda: not service.get("/health").json()["running"], 20)
