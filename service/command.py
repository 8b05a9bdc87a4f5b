"""``quietframe serve``."""

from contextlib import ExitStack
from typing import Any

import click

from quietframe.jobs.needs import check_at_start
from quietframe.jobs.settings import ServiceSettings
from quietframe.jobs.store import Store
from quietframe.processes import logs
from quietframe.processes.supervisor import Child, StopSignals, supervise
from quietframe.processes.workers import start_workers, stop_workers
from quietframe.serving.server import HttpServer, address, listen

from .app import create_app
from .embedded import embedded_redis


@click.command("serve")
@click.option("--host", metavar="ADDRESS", help="[default: 127.0.0.1]")
@click.option("--port", type=click.IntRange(0, 65535), help="0 picks a free one. [default: 8000]")
@click.option(
    "--workers",
    type=click.IntRange(0),
    metavar="N",
    help="Worker processes; 0 if they run elsewhere. [default: one for every four cores]",
)
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False),
    help="Where the embedded Redis keeps jobs. [default: ~/.local/share/quietframe]",
)
@click.option("--redis-url", metavar="URL", help="Use this Redis or Valkey, and embed none.")
@click.option(
    "--allow-anonymous",
    is_flag=True,
    default=None,
    help="Listen beyond loopback without QUIETFRAME_API_KEYS.",
)
def command(**flags: Any) -> None:
    """Run the HTTP service, with workers and Redis.

    Each option is also a variable, such as QUIETFRAME_PORT.
    """
    settings = ServiceSettings.load(**flags)
    logs.configure(settings.log_level)
    signals = StopSignals()
    # Things stop in reverse: no new requests, then the workers, the last answers, and Redis.
    with ExitStack() as running:
        listener = running.enter_context(listen(settings))
        children: list[Child] = []
        redis_url = settings.redis_url
        if redis_url is None:
            redis_url, redis = running.enter_context(
                embedded_redis(settings.data_dir, signals.requested)
            )
            children.append(redis)
        check_at_start(redis_url)

        store = Store(redis_url, settings)
        http = HttpServer(create_app(settings, store), listener, settings.upload_timeout)
        running.callback(http.close, store.notifications.release)
        workers = start_workers(settings.workers, redis_url, settings.threads)
        running.callback(stop_workers, workers, settings.drain_seconds, signals, children)
        running.callback(http.stop_accepting)

        click.echo(f"Quietframe is listening on {address(listener)}")
        supervise([*children, *workers], until=lambda: signals.requested() or not http.alive)
        if not signals.requested():
            raise click.ClickException("The HTTP server stopped, for the reason above.")
