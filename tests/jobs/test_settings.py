import pytest

from quietframe import QuietframeError
from quietframe.jobs.addresses import parse
from quietframe.jobs.settings import ServiceSettings


def test_the_port_that_kubernetes_sets_for_a_service_of_our_name_is_ignored(monkeypatch):
    monkeypatch.setenv("QUIETFRAME_PORT", "tcp://10.96.0.7:80")
    monkeypatch.setenv("QUIETFRAME_SERVICE_HOST", "10.96.0.7")
    monkeypatch.setenv("QUIETFRAME_REDIS_PORT", "tcp://10.96.0.8:6379")
    assert (ServiceSettings.load().port, ServiceSettings.load(port=81).port) == (8000, 81)


@pytest.mark.parametrize(("given", "root"), [("/", ""), ("qf/", "/qf"), ("/a/b.c", "/a/b.c")])
def test_a_root_path_is_read_with_or_without_its_slashes(given, root):
    assert ServiceSettings.load(root_path=given).root_path == root


def test_a_sentinel_address_keeps_the_two_logins_apart():
    address = parse(
        "rediss+sentinel://me:p%40ss@a,[::1]:7/main/2?sentinel_password=x&ssl_ca_certs=c"
    )
    assert (address.sentinels, address.name) == ([("a", 26379), ("::1", 7)], "main")
    assert address.options == {"username": "me", "password": "p@ss", "db": 2, "ssl_ca_certs": "c"}
    theirs = {"username": None, "password": "x", "ssl": True, "ssl_ca_certs": "c"}
    assert address.sentinel_options == theirs


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("port", "eighty"),
        ("root_path", "https://example.org/qf"),
        ("root_path", "/a/../b"),
        ("root_path", "/v1"),
        ("redis_url", "redis+sentinel://:s3cret@a:26379"),
        ("redis_url", "redis+sentinel://me:s3cret/main"),
    ],
)
def test_a_bad_setting_is_named_and_not_repeated(name, value):
    with pytest.raises(QuietframeError, match=f"QUIETFRAME_{name.upper()}") as raised:
        ServiceSettings.load(**{name: value})
    assert "s3cret" not in str(raised.value)
