"""The relay's compose service, without a container engine."""

import json
import re
import subprocess
import sys

import yaml

from tests.deploy.processes import environment, free_port
from tests.deploy.test_containers import DOCKERFILE, ROOT, check
from tests.live.rig import relay, web_camera


def test_the_service_meets_its_schema_and_passes_the_images_health_check(tmp_path):
    check("check-jsonschema", "--builtin-schema", "vendor.compose-spec", "deploy/live.yml")
    service = yaml.safe_load((ROOT / "deploy/live.yml").read_text())["services"]["live"]
    assert service["ports"] == ["127.0.0.1:8100:" + service["environment"]["QUIETFRAME_PORT"]]
    flags = [flag.replace("0.0.0.0", "127.0.0.1") for flag in service["command"][1:]]
    health = json.loads(re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", DOCKERFILE, re.DOTALL)[1])
    with web_camera() as web:
        settings = {"port": free_port(), "api_keys": "k", "cameras": f"gate=http://{web.place}/a"}
        with relay(tmp_path, *flags, **settings) as live:
            live.http.auth = ("any", "k")
            live.wait_for("gate")
            assert subprocess.call([sys.executable, *health[1:]], env=environment(**settings)) == 0
