"""Real services and a real Redis-protocol server, for any test that needs one."""

import pytest

pytest.register_assert_rewrite("tests.deploy.processes")


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """An HTTP client for one ``quietframe serve`` with a warm worker, shared by all tests."""
    from tests.deploy.processes import serve

    with serve(tmp_path_factory.mktemp("service")) as command:
        command.wait_until_healthy()
        yield command.http


@pytest.fixture
def redis_url(tmp_path):
    """An empty server of the test's own."""
    from quietframe_service.embedded import embedded_redis

    with embedded_redis(tmp_path / "redis") as (url, _):
        yield url


@pytest.fixture
def anyio_backend():
    return "asyncio"
