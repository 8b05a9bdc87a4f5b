"""A real Redis primary, its replica and a Sentinel, on loopback."""

import shutil
import socket
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from quietframe_service.embedded import server_binary  # type: ignore[import-not-found]
from redis import RedisError

from quietframe.jobs.connections import connect

from .deployment import until

_NAME = "frames"
_DURABLE = ("appendonly yes", 'save ""', "repl-diskless-sync-delay 0")


class Server:
    """One process, which can be started again from the files that it has left."""

    def __init__(self, folder: Path, *lines: str, sentinel: bool = False) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port: int = probe.getsockname()[1]
        folder.mkdir()
        file = folder / "redis.conf"
        own = f"port {self.port}", "bind 127.0.0.1", f'dir "{folder}"', "logfile redis.log"
        self.socket = folder / "s"
        file.write_text("\n".join([*own, "unixsocket s", *lines, ""]))
        binary = shutil.which("redis-server") or server_binary()
        self._command = [binary, str(file), *["--sentinel"] * sentinel]
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client: Any = connect(self.url)
        self.start()

    def start(self, *flags: str) -> None:
        self.process = subprocess.Popen([*self._command, *flags])
        until(self.info)

    def info(self) -> dict[str, Any]:
        """Empty while the server is away or loading."""
        with suppress(RedisError):
            self.client.ping()
            return dict(self.client.info())
        return {}

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


@contextmanager
def server(folder: Path, *lines: str, sentinel: bool = False) -> Iterator[Server]:
    """A server with these lines in its configuration."""
    running = Server(folder, *lines, sentinel=sentinel)
    try:
        yield running
    finally:
        running.kill()


@contextmanager
def pair(folder: Path) -> Iterator[tuple[Server, Server]]:
    """A primary, and a replica that has caught up with it."""
    with (
        server(folder / "one", *_DURABLE) as one,
        server(folder / "two", *_DURABLE, f"replicaof 127.0.0.1 {one.port}") as two,
    ):
        until(lambda: two.info().get("master_link_status") == "up")
        yield one, two


class Watched:
    """A pair and its Sentinel."""

    def __init__(self, nodes: tuple[Server, Server], sentinel: Server) -> None:
        self.nodes, self.sentinel = nodes, sentinel
        self.url = f"redis+sentinel://127.0.0.1:{sentinel.port}/{_NAME}"

    def primary(self) -> Server:
        port = self.sentinel.client.sentinel_master(_NAME)["port"]
        return next(node for node in self.nodes if node.port == port)

    def settle(self) -> None:
        """Wait until the Sentinel knows of a replica that it could promote."""
        until(
            lambda: any(
                replica["flags"] == "slave" and replica["master-link-status"] == "ok"
                for replica in self.sentinel.client.sentinel_slaves(_NAME)
            )
        )

    def fail_over(self, crash: bool) -> None:
        """Kill the primary and bring it back as the replica, or have the Sentinel demote it."""
        self.settle()
        old = self.primary()
        if crash:
            old.kill()
        else:
            self.sentinel.client.execute_command("SENTINEL FAILOVER", _NAME)
        until(lambda: self.primary() is not old)
        if crash:
            old.start("--replicaof", "127.0.0.1", str(self.primary().port))


@contextmanager
def watched(folder: Path) -> Iterator[Watched]:
    with ExitStack() as running:
        nodes = running.enter_context(pair(folder))
        lines = (
            f"sentinel monitor {_NAME} 127.0.0.1 {nodes[0].port} 1",
            f"sentinel down-after-milliseconds {_NAME} 2000",
            f"sentinel failover-timeout {_NAME} 5000",
        )
        sentinel = running.enter_context(server(folder / "sentinel", *lines, sentinel=True))
        yield Watched(nodes, sentinel)
