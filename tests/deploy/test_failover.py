"""Redis's primary changes under a running service and worker."""

import time

from benchmarks.replication import pair, server, watched
from tests.deploy.processes import free_port, photo, serve, until

_, PNG = photo(side=32)


def send(http, count):
    return [http.post("/v1/jobs?lambda=5", content=PNG).headers["Location"] for _ in range(count)]


def endings(http, locations):
    return {http.get(f"{location}?wait=60").json()["status"] for location in locations}


def test_behind_one_address_a_demoted_primary_is_left_for_the_new_one(tmp_path):
    """The address is a link, which like a name in DNS does nothing to open connections."""
    with pair(tmp_path) as (old, new):
        address = tmp_path / "primary"
        address.symlink_to(old.socket)
        with serve(tmp_path, redis_url=f"unix://{address}", redis_replicas=1) as command:
            http = command.http
            command.wait_until_healthy()
            workers = command.children("quietframe_worker")
            jobs = send(http, 10)
            old.client.replicaof("127.0.0.1", new.port)
            assert "read-only replica" in http.get("/health").json()["detail"]

            new.client.replicaof("NO", "ONE")
            address.unlink()
            address.symlink_to(new.socket)
            until(lambda: old.info().get("master_link_status") == "up")
            command.wait_until_healthy()
            assert endings(http, jobs + send(http, 3)) == {"done"}
            assert command.children("quietframe_worker") == workers
            until(lambda: new.client.client_list(_type="pubsub"))

            old.kill()
            refused = http.post("/v1/jobs", content=PNG)
            assert refused.status_code == 503 and "REDIS_REPLICAS" in refused.json()["detail"]


def test_sentinel_leads_to_the_new_primary_when_the_old_one_dies(tmp_path):
    with watched(tmp_path) as redis:
        url = redis.url.replace("//", f"//127.0.0.1:{free_port()},")
        with serve(tmp_path, redis_url=url, redis_replicas=1) as command:
            jobs = send(command.http, 10)
            redis.fail_over(crash=True)
            until(lambda: redis.primary().client.info()["connected_slaves"])
            command.wait_until_healthy()
            assert endings(command.http, jobs + send(command.http, 3)) == {"done"}


def test_a_primary_that_sentinel_has_replaced_is_left_while_it_still_takes_writes(tmp_path):
    with watched(tmp_path) as redis, serve(tmp_path, redis_url=redis.url) as command:
        command.wait_until_healthy()
        redis.fail_over(crash=False)
        time.sleep(2)
        jobs = send(command.http, 3)
        assert endings(command.http, jobs) == {"done"}
        records = [f"quietframe:job:{location.rpartition('/')[2]}" for location in jobs]
        assert redis.primary().client.exists(*records) == 3


def test_a_spare_replica_vouches_for_no_job_just_after_another_has_been_promoted(tmp_path):
    with (
        pair(tmp_path) as (old, new),
        server(tmp_path / "spare", f"replicaof 127.0.0.1 {old.port}") as spare,
        serve(tmp_path, redis_url=old.url, redis_replicas=1, workers=0) as command,
    ):
        until(lambda: spare.info().get("master_link_status") == "up")
        send(command.http, 1)
        new.client.replicaof("NO", "ONE")
        until(lambda: old.info()["connected_slaves"] == 1)
        refused = command.http.post("/v1/jobs", content=PNG)
        assert refused.status_code == 503 and "just left" in refused.json()["detail"]
        # No failover follows, so that replica has only been retired.
        until(lambda: command.http.post("/v1/jobs", content=PNG).status_code == 202)
