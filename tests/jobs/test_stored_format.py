"""What format version 1 left in Redis is served. Never edit this data: add the next version's."""

import io
import json
import zipfile

import numpy as np
import pytest
from quietframe_service.embedded import embedded_redis
from redis import Redis

from tests.deploy.processes import serve

DONE, QUEUED, BATCH, MEMBER = (digit * 32 for digit in "1234")
GATE = "ca978112ca1bbdcafac231b39a23dc4d:gate"
HEADER = b"P5\n16 16\n255\n"
NOISY = HEADER + np.random.default_rng(0).normal(128, 10, 256).astype(np.uint8).tobytes()
CLEANED = HEADER + b"\x80" * 256
THEN, FAR_AHEAD = "1700000000000", "4102444800000"

RESULT = """{"method": "rof", "lambda": 20.0, "shading": 0.0, "strength": null, "reason": null,
 "fused_frames": 1.0, "iterations": 2, "evaluations": 2, "data_range": 255.0,
 "quality_before": 0.466, "quality_after": 0.66, "changed": true, "width": 16, "height": 16,
 "seconds": 0.08, "warnings": [{"code": "grid_edge", "message": "At the end."}], "format": "pnm"}"""
TRACE = """{"best": {"lambda": 20.0, "iteration": 2}, "model": "quality@6731185518e1",
 "parameters": {"search": "fast", "grid": [20.0], "quality_before": 0.466}, "skipped": [],
 "runs": [{"lambda": 20.0, "quality": [0.57, 0.66], "predicted": [null, 1.5], "stop": "limit"}]}"""
STATE = r"""{"version": 1, "average_crc": null,
 "memory": {"version": 1, "setup": "16x16x1 {}", "origin": 0.0, "span": 255.0, "lam": 17.25,
  "iterations": 9, "shading": 0.0, "pivot": 127.5, "probes": [[0, 16, 0, 16]], "noise": [9.5],
  "brightness": [127.5], "age": 0, "drift": 0.0, "frozen": 0.0},
 "health": {"frames": 1,
  "quality": {"latest": [0.466], "past": [], "sampled_at": 0.0, "dipped": false, "low": false},
  "sharpness": {"latest": [], "past": [], "sampled_at": 0.0, "dipped": false, "low": false},
  "contrast": {"latest": [4.7], "past": [], "sampled_at": 0.0, "dipped": false, "low": false}}}"""

RECORD = {"v": "1", "owner": "a", "ttl": "3600", "options": "{}", "created_at": THEN}
ENDED = {"status": "done", "finished_at": THEN, "expires_at": FAR_AHEAD}
JOB = RECORD | {"kind": "denoise", "name": "a.pgm", "timeout": "600.0", "tickets": "1"}
FINISHED = JOB | ENDED | {"attempt": "1", "started_at": THEN, "bytes": "3117", "result": RESULT}

HASHES = {
    f"quietframe:job:{DONE}": FINISHED | {"id": DONE},
    f"quietframe:job:{DONE}:out": {"image": CLEANED, "trace": TRACE},
    f"quietframe:job:{QUEUED}": JOB
    | {"id": QUEUED, "status": "queued", "options": '{"lambda": 9.0}', "bytes": "2317"},
    f"quietframe:job:{QUEUED}:in": {"image": NOISY},
    f"rq:job:{QUEUED}-1": {
        "data": f'["quietframe_worker.tasks.run", null, ["{QUEUED}"], {{}}]',
        "origin": "quietframe",
        "description": QUEUED,
        "status": "queued",
        "timeout": "-1",
        "result_ttl": "0",
        "failure_ttl": "60",
    },
    f"quietframe:batch:{BATCH}": RECORD
    | ENDED
    | {"id": BATCH, "total": "1", "skipped": '["notes.txt"]', "count:queued": "0"}
    | {"count:done": "1", "fed": "2", "ceiling": "4294967296"},
    f"quietframe:job:{MEMBER}": FINISHED | {"id": MEMBER, "batch": BATCH},
    f"quietframe:job:{MEMBER}:out": {"image": CLEANED, "trace": TRACE},
    f"quietframe:camera:{GATE}": {
        "v": "1",
        "frames": "1",
        "last_seen": THEN,
        "revision": DONE,
        "state_at": THEN,
        "state": STATE,
        "condition": '{"baseline":0.5,"degraded":false,"reason":null}',
    },
}
LISTS = {
    "rq:queue:quietframe": f"{QUEUED}-1",
    f"quietframe:job:{DONE}:events": '{"stage":"start","attempt":1}',
    f"quietframe:batch:{BATCH}:jobs": MEMBER,
    f"quietframe:readings:{GATE}": '{"at": "2023-11-14T22:13:20Z", "lambda": 17.25, '
    '"quality": 0.466, "digest": "c8bbf9df48924f671bc45873"}',
}
SORTED_SETS = {
    "quietframe:queued": {QUEUED: THEN},
    "quietframe:cameras": {GATE: FAR_AHEAD},
    "quietframe:cameras:names": {GATE: 0},
}


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with embedded_redis(folder / "redis") as (url, _), Redis.from_url(url) as redis:
        for key, fields in HASHES.items():
            redis.hset(key, mapping=fields)
        for key, item in LISTS.items():
            redis.rpush(key, item)
        for key, scores in SORTED_SETS.items():
            redis.zadd(key, scores)
        with serve(folder, redis_url=url, api_keys="a:a-long-enough-key-123") as command:
            command.http.headers["Authorization"] = "Bearer a-long-enough-key-123"
            command.wait_until_healthy()
            yield command.http


def test_a_done_job_is_served(http):
    job = http.get(f"/v1/jobs/{DONE}").json()
    assert (job["status"], job["created_at"]) == ("done", "2023-11-14T22:13:20Z")
    assert job["result"].items() >= json.loads(RESULT).items()
    assert http.get(f"/v1/jobs/{DONE}/image").content == CLEANED
    assert http.get(f"/v1/jobs/{DONE}/trace").json()["runs"][0]["quality"] == [0.57, 0.66]
    assert "0.57" in http.get(f"/v1/jobs/{DONE}/trace?format=csv").text
    assert '"stage":"start"' in http.get(f"/v1/jobs/{DONE}/events").text


def test_a_queued_job_is_run_from_its_ticket(http):
    job = http.get(f"/v1/jobs/{QUEUED}?wait=60").json()
    assert (job["status"], job["result"]["lambda"]) == ("done", 9)
    fresh = http.post("/v1/denoise?lambda=9", content=NOISY)
    assert http.get(f"/v1/jobs/{QUEUED}/image").content == fresh.content != NOISY


def test_a_batch_gives_its_jobs_and_archive(http):
    batch = http.get(f"/v1/batches/{BATCH}").json()
    assert (batch["counts"], batch["skipped"]) == ({"done": 1}, ["notes.txt"])
    assert [job["id"] for job in http.get(f"/v1/batches/{BATCH}/jobs").json()["items"]] == [MEMBER]
    archive = zipfile.ZipFile(io.BytesIO(http.get(f"/v1/batches/{BATCH}/archive").content))
    assert archive.read("a.pgm") == CLEANED


def test_a_camera_is_listed_and_goes_on_from_its_lambda(http):
    (camera,) = http.get("/v1/cameras").json()["items"]
    assert (camera["name"], camera["lambda"], camera["baseline"]) == ("gate", 17.25, 0.5)
    assert http.post("/v1/denoise?camera=gate", content=NOISY).headers["X-Lambda"] == "17.25"
    assert http.get("/v1/cameras/gate").json()["frames"] == 2
