"""The container files, checked without a container engine."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from quietframe_service.embedded import server_binary

from quietframe.jobs.settings import ServiceSettings
from tests.deploy.processes import environment, free_port, photo, quietframe, serve

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def check(tool, *arguments):
    path = shutil.which(tool, path=Path(sys.executable).parent) or tool
    run = subprocess.run([path, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_dockerfile_passes_its_linter_and_does_not_run_as_root():
    check("hadolint", "Dockerfile")
    assert re.findall(r"^USER (\S+)", DOCKERFILE, re.MULTILINE)[-1] not in ("0", "root")


def test_the_compose_file_meets_its_schema():
    check("check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml")


def test_only_the_service_is_published_and_only_on_loopback():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"service": ["127.0.0.1:${QUIETFRAME_PORT:-8000}:8000"]}


def test_compose_passes_on_all_of_the_env_file_but_for_its_own_wiring_and_the_secrets():
    fixed = {}
    for name in ("service", "worker"):
        assert [file["path"] for file in SERVICES[name]["env_file"]] == [".env"]
        variables = SERVICES[name]["environment"].items()
        fixed[name] = {key[11:] for key, value in variables if not value.startswith("${" + key)}
    assert fixed == {
        "service": {"REDIS_URL", "PORT"},
        "worker": {"REDIS_URL", "API_KEYS", "WEBHOOK_HOSTS", "WEBHOOK_SECRET"},
    }


def test_compose_needs_a_key_and_gives_redis_room_for_its_budgets():
    variables = SERVICES["service"]["environment"]
    assert variables["QUIETFRAME_API_KEYS"].startswith("${QUIETFRAME_API_KEYS:?")
    usual = ServiceSettings.model_construct()
    budgets = usual.max_queue_bytes + usual.max_result_bytes + 2 * usual.max_delivered_bytes
    budgets += usual.max_picture_bytes
    budgets += 2 * int(re.search(r":-(\d+)", variables["QUIETFRAME_MAX_BATCH_BYTES"])[1])
    flags = SERVICES["redis"]["command"]
    assert budgets < 0.8 * 2**30 * int(flags[flags.index("--maxmemory") + 1].removesuffix("gb"))


def test_the_compose_commands_and_the_health_check_work_together(tmp_path):
    redis_port, port = free_port(), free_port()
    url = f"redis://127.0.0.1:{redis_port}/0"
    binary = shutil.which("redis-server") or server_binary()
    address = ["--port", str(redis_port), "--bind", "127.0.0.1"]
    flags = [flag.replace("0.0.0.0", "127.0.0.1") for flag in SERVICES["service"]["command"][1:]]
    health_check = json.loads(re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", DOCKERFILE, re.DOTALL)[1])

    def health():
        return subprocess.call([sys.executable, *health_check[1:]], env=environment(port=port))

    command = [binary, *SERVICES["redis"]["command"][1:], *address]
    with subprocess.Popen(command, cwd=tmp_path) as redis:
        try:
            with serve(tmp_path, *flags, redis_url=url, port=port, api_keys="k") as service:
                service.http.headers["Authorization"] = "Bearer k"
                assert health() == 1
                with quietframe(
                    tmp_path, *SERVICES["worker"]["command"], redis_url=url, processes=1
                ):
                    service.wait_until_healthy()
                    assert health() == 0
                    assert service.http.post("/v1/denoise", content=photo()[1]).status_code == 200
        finally:
            redis.terminate()
