"""The example configuration of nginx, with TLS, on a port of its own."""

import re
import ssl
import subprocess
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import httpx
import pytest

from quietframe import Client, QuietframeError
from quietframe.jobs.settings import ServiceSettings
from tests.deploy.processes import PATIENCE, certify, free_port, installed, photo, serve, until

EXAMPLE = (Path(__file__).parents[2] / "deploy/nginx.conf").read_text()
_, PNG = photo(side=32)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    installed("nginx")
    return certify(tmp_path_factory.mktemp("proxy"))


@pytest.fixture(scope="module")
def direct(folder):
    with serve(folder, root_path="/qf", allowed_hosts="plain.example:8080") as command:
        command.wait_until_healthy()
        yield command.http


@pytest.fixture(scope="module")
def proxied(folder, direct):
    port = free_port()
    site = EXAMPLE.replace("127.0.0.1:8000", direct.base_url.netloc.decode())
    site = site.replace("listen 443", f"listen 127.0.0.1:{port}")
    site = site.replace("/etc/ssl/quietframe", str(folder))
    spools = "".join(
        f"{kind}_temp_path spool;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    main = "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {spools}\n{site}}}")
    trust = ssl.create_default_context(cafile=folder / "fullchain.pem")
    origin = f"https://127.0.0.1:{port}"
    with (
        subprocess.Popen([installed("nginx"), "-p", folder, "-c", "nginx.conf"]) as nginx,
        httpx.Client(base_url=origin, verify=trust, timeout=PATIENCE, trust_env=False) as http,
    ):

        def answers():
            assert nginx.poll() is None
            with suppress(httpx.ConnectError):
                return http.get("/qf/health").is_success

        try:
            until(answers)
            yield http
        finally:
            nginx.kill()


def test_the_page_and_the_reference_find_all_that_they_load(proxied):
    for path in "/qf", "/qf/docs", "/qf/docs/":
        page = proxied.get(path, follow_redirects=True)
        links = re.findall(r"""(?:src=|href=|url: )["']([^"'#]+)""", page.text)
        assert len(links) >= 4
        assert {proxied.get(page.url.join(link)).status_code for link in links} == {200}
    assert proxied.get("/qf/openapi.json").json()["servers"] == [{"url": "/qf"}]


def test_the_pages_uploads_are_taken_and_their_locations_lead_to_them(proxied):
    page = {"Origin": str(proxied.base_url).rstrip("/")}
    # Past the megabyte that nginx allows by default.
    files = {"image": PNG + bytes(2**21)}
    for route, part in ("jobs", "events"), ("batches", "archive?wait=60"):
        sent = proxied.post(f"/qf/v1/{route}?lambda=5", files=files, headers=page)
        assert proxied.get(f"{sent.headers['Location']}/{part}").status_code == 200
        assert proxied.get(sent.headers["Location"]).json()["status"] == "done"


def test_the_client_and_a_cameras_odd_name_pass_through(proxied, folder, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(folder / "fullchain.pem"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    name = "north//gate ?%"
    with Client(str(proxied.base_url.join("/qf/"))) as client:
        client.denoise(PNG, camera=name, lam=5)
    assert proxied.get(f"/qf/v1/cameras/{quote(name, safe='')}").json()["name"] == name


def test_the_client_names_a_wrong_scheme_sub_path_or_certificate_file(proxied, folder, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(folder / "fullchain.pem"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    right = proxied.base_url.join("/qf")
    for wrong in proxied.base_url, right.copy_with(scheme="http"):
        with Client(str(wrong)) as client, pytest.raises(QuietframeError, match="its address"):
            client.cameras()
    for file in "missing.pem", "nginx.conf":
        monkeypatch.setenv("SSL_CERT_FILE", str(folder / file))
        with pytest.raises(QuietframeError, match="SSL_CERT_FILE"):
            Client(str(right))


def test_a_proxy_may_take_the_sub_path_off(direct):
    assert direct.get("/docs/static/swagger-ui.css").status_code == 200
    key = {"Idempotency-Key": "once"}
    sent = [direct.post(f"{root}/v1/jobs", content=PNG, headers=key) for root in ("", "/qf")]
    assert {answer.headers["Location"] for answer in sent} == {
        f"/qf/v1/jobs/{sent[0].json()['id']}"
    }


def test_a_proxy_that_drops_the_port_works_for_a_listed_page_and_is_named_for_others(direct):
    def ask(port):
        headers = {"Host": "plain.example", "Origin": f"http://plain.example:{port}"}
        return direct.get("/v1/queue", headers=headers)

    assert ask(8080).status_code == 200
    assert ask(3000).status_code == 403 and "$http_host" in ask(3000).text


def test_nginx_waits_longer_than_the_service():
    seconds = int(re.search(r"proxy_read_timeout (\d+)s", EXAMPLE)[1])
    assert seconds > ServiceSettings.model_construct().max_wait + 10
