import pytest

from tests.deploy.processes import PATIENCE, photo, quietframe, serve

_, PNG = photo(side=32)
OWN_PAGE = {"Sec-Fetch-Site": "same-origin"}


def bearer(key, **others):
    return {"Authorization": f"Bearer {key}", **others}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    keys = "north:s3cret-old, north:s3cret-new,s3cret-a,s3cret-b"
    folder = tmp_path_factory.mktemp("keyed")
    with serve(folder, workers=0, api_keys=keys, log_level="debug") as command:
        yield command.http
        assert "s3cret" not in command.output
    assert not any(b"s3cret" in path.read_bytes() for path in folder.rglob("*.aof"))


def test_everything_but_health_and_the_reference_needs_a_key(keyed):
    for path, methods in keyed.get("/openapi.json").json()["paths"].items():
        for method in methods:
            for headers in {}, bearer("s3cret"), bearer("north:s3cret-old"):
                response = keyed.request(method, path.replace("{id}", "0" * 32), headers=headers)
                assert (response.status_code == 401) != path.startswith("/health"), path
    assert keyed.get("/metrics").headers["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize(("route", "part"), [("jobs", "events"), ("batches", "archive")])
def test_an_owner_keeps_its_records_across_keys_and_from_others(keyed, route, part):
    def send(key):
        headers = bearer(key, **{"Idempotency-Key": route})
        return keyed.post(f"/v1/{route}", files={"image": PNG}, headers=headers).headers["Location"]

    north, north_again, a, b = map(send, ["s3cret-old", "s3cret-new", "s3cret-a", "s3cret-b"])
    assert north == north_again and len({north, a, b}) == 3
    for method, path in ("GET", ""), ("GET", f"/{part}"), ("POST", "/cancel"), ("DELETE", ""):
        for location in north, a:
            response = keyed.request(method, location + path, headers=bearer("s3cret-b"))
            assert response.status_code == 404
    assert keyed.get(north, headers=bearer("s3cret-new")).json()["status"] == "queued"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost", "Origin": "https://localhost:8443", **OWN_PAGE}, 200),
        ({"Host": "localhost", "Origin": "http://localhost:3000"}, 403),
        ({"Host": "localhost", "Origin": "http://rebound.example:80", **OWN_PAGE}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403),
    ],
)
def test_a_keyless_service_takes_no_calls_from_other_sites(service, headers, status):
    assert service.post("/v1/denoise?lambda=1", content=PNG, headers=headers).status_code == status


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"host": "0.0.0.0"}, "--allow-anonymous"),
        ({"api_keys": "s3cret,north:"}, "entry 2"),
        ({"api_keys": " , "}, "holds no key"),
        ({"webhook_hosts": "127.0.0.1"}, "QUIETFRAME_WEBHOOK_SECRET"),
    ],
)
def test_an_unsafe_setting_stops_the_start(tmp_path, settings, named):
    with quietframe(tmp_path, "serve", port=0, data_dir=tmp_path / "data", **settings) as command:
        assert command.process.wait(PATIENCE) == 1
        assert named in command.output and "s3cret" not in command.output
