"""Redis as other people have set it up."""

import re
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from quietframe_service.replies.problems import explain
from redis import AuthenticationError, Redis, RedisError

from quietframe import QuietframeError
from quietframe.jobs import commands, needs
from quietframe.jobs.admission import Terms
from quietframe.jobs.claims import Claims, Outcome
from quietframe.jobs.connections import connect
from quietframe.jobs.settings import ServiceSettings
from quietframe.jobs.store import Store
from tests.deploy.processes import (
    PATIENCE,
    free_port,
    installed,
    photo,
    quietframe,
    serve,
    stock_redis,
    until,
)
from tests.jobs.test_store import frame

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/operations.md").read_text()
LEAST = re.search(r"^user quietframe on >PASSWORD (.*)", MANUAL, re.MULTILINE)[1]
_, PNG = photo(side=32)


def as_user(redis, port, rules):
    redis.execute_command("ACL SETUSER quietframe reset on >s3cret", *rules.split())
    return f"redis://quietframe:s3cret@127.0.0.1:{port}"


def test_what_a_user_lacks_is_named(tmp_path):
    with stock_redis(tmp_path, port := free_port()) as (_, redis):
        for rules, named in [
            ("~* +@all", ": &quietframe:changed +publish +subscribe"),
            ("~* &* +@all -@dangerous", ": +info"),
            ("~quietframe:* &* +@all", ": ~rq:*"),
            ("~* &* +@all -@scripting", "'eval' command."),
        ]:
            with pytest.raises(QuietframeError) as raised:
                needs.check_at_start(as_user(redis, port, rules))
            assert raised.value.detail.endswith(named)


def test_the_manuals_user_may_run_every_command_of_the_scripts():
    scripts = "".join(file.read_text() for file in ROOT.glob("quietframe/jobs/lua/**/*.lua"))
    called = {f"+{name.lower()}" for name in re.findall(r"redis\.p?call\('(\w+)'", scripts)}
    granted = {rule for rule in LEAST.split() if rule.startswith("+")}
    assert len(called) > 30 and called <= granted == {f"+{name}" for name, *_ in commands.PROBES}


@pytest.mark.anyio
@pytest.mark.parametrize("lost", ["-zadd", "-info", "-unlink", "resetkeys ~quietframe:*"])
async def test_a_permission_lost_between_checks_leaves_no_job_half_changed(tmp_path, lost):
    with stock_redis(tmp_path, port := free_port()) as (_, redis):
        url = as_user(redis, port, LEAST)
        store, claims = Store(url, ServiceSettings()), Claims(connect(url), "worker")
        job = claims.start((await store.submit(frame("a"), Terms())).id, "")
        before = {key: redis.dump(key) for key in redis.scan_iter()}
        redis.execute_command("ACL SETUSER quietframe", *lost.split())
        with pytest.raises(RedisError):
            claims.finish(job, Outcome({}, {"image": b"clean"}))
        with pytest.raises(RedisError) as raised:
            await store.submit(frame("b"), Terms(idempotency_key="b", fingerprint="b"))
        await store.close()
        assert {key: redis.dump(key) for key in redis.scan_iter()} == before
        assert explain(raised.value)[0] == "redis_unsuitable"


def test_the_manuals_users_keep_a_scripts_writes_through_a_restart(tmp_path, monkeypatch):
    users = "\n".join(re.findall(r"^user .*", MANUAL, re.MULTILINE))
    (tmp_path / "redis.conf").write_text(f"port 0\nunixsocket r\nappendonly yes\n{users}\n")
    script = "return {redis.call('HINCRBY', KEYS[1], 'a', 1), redis.call('HSET', KEYS[1], 'b', 1)}"
    # A socket's whole path can be too long.
    monkeypatch.chdir(tmp_path)
    redis = Redis(unix_socket_path="r", username="quietframe", password="PASSWORD")

    def answers():
        with suppress(RedisError):
            return redis.ping()

    for starts in 1, 2:
        with subprocess.Popen([installed("redis-server"), "./redis.conf"]) as server:
            try:
                until(answers)
                assert redis.eval(script, 1, "quietframe:probe")[0] == starts
                with pytest.raises(AuthenticationError), Redis(unix_socket_path="r") as nobody:
                    nobody.ping()
            finally:
                redis.close()
                server.terminate()


@pytest.mark.parametrize(("command", "database"), [("serve", 0), ("worker", 1)])
def test_cluster_mode_stops_the_start(tmp_path, command, database):
    port, flags = free_port(), ("--cluster-enabled", "yes", "--cluster-port", str(free_port()))
    url = f"redis://127.0.0.1:{port}/{database}"
    with (
        stock_redis(tmp_path, port, *flags),
        quietframe(tmp_path, command, redis_url=url, port=0) as run,
    ):
        assert run.process.wait(PATIENCE) == 1
        assert "Redis is in cluster mode" in run.output


def test_the_embedded_server_lacks_nothing(redis_url):
    with connect(redis_url) as redis:
        assert needs.check(redis) == {}


def test_the_manuals_user_is_enough_and_later_changes_are_named(tmp_path):
    flags = ("--appendonly", "yes", "--maxmemory", "1gb", "--maxmemory-policy", "allkeys-lru")
    with (
        stock_redis(tmp_path, port := free_port(), *flags) as (_, redis),
        serve(tmp_path, redis_url=as_user(redis, port, LEAST)) as command,
    ):
        http = command.http
        command.wait_until_healthy()
        assert [risk["code"] for risk in http.get("/health").json()["warnings"]] == ["redis_evicts"]
        assert "allkeys-lru" in command.output
        assert "quietframe_redis_risks 1" in http.get("/metrics").text

        sent = http.post("/v1/denoise?lambda=5&camera=a&fuse=true", content=PNG)
        batch = http.post("/v1/batches?lambda=5", files=[("image", PNG)] * 2).headers["Location"]
        job = f"/v1/jobs/{sent.headers['X-Job-Id']}"
        for path in f"{batch}/archive?wait=60", f"{job}/events", f"{job}/image", "/v1/cameras":
            assert http.get(path).is_success
        for path in batch, job, "/v1/cameras/a":
            assert http.delete(path).is_success
        # redis-py introduces itself if it may.
        assert not [entry for entry in redis.acl_log() if not entry["object"].startswith("client")]

        workers = command.children("quietframe_worker")
        redis.execute_command("ACL SETUSER quietframe -info")
        for response in http.get("/health"), http.post("/v1/jobs", content=PNG):
            assert (response.status_code, response.json()["code"]) == (503, "redis_unsuitable")
            assert "+info" in response.json()["detail"]
        until(lambda: "Waiting for Redis: Redis's user lacks" in command.output)
        redis.execute_command("ACL SETUSER quietframe +info")
        assert http.post("/v1/denoise?lambda=5", content=PNG).status_code == 200
        assert command.children("quietframe_worker") == workers
        assert "s3cret" not in command.output and "rq.worker" not in command.output
