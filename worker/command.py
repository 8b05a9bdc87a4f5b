"""``quietframe worker``."""

import click

from quietframe.jobs.needs import check_at_start
from quietframe.jobs.settings import ServiceSettings
from quietframe.processes import logs
from quietframe.processes.supervisor import StopSignals, supervise
from quietframe.processes.workers import start_workers, stop_workers


@click.command("worker")
@click.option("--redis-url", metavar="URL", help="The service's Redis or Valkey.")
@click.option(
    "--processes", type=click.IntRange(1), metavar="N", help="[default: one for every four cores]"
)
def command(redis_url: str | None, processes: int | None) -> None:
    """Run workers for a service's Redis, and restart any that die.

    Each option is also a variable, such as QUIETFRAME_REDIS_URL.
    """
    settings = ServiceSettings.load(redis_url=redis_url, processes=processes)
    if settings.redis_url is None:
        raise click.UsageError("Give --redis-url, or set QUIETFRAME_REDIS_URL.")
    logs.configure(settings.log_level)
    signals = StopSignals()
    check_at_start(settings.redis_url)
    workers = start_workers(settings.processes, settings.redis_url, settings.threads)
    try:
        supervise(workers, until=signals.requested)
    finally:
        stop_workers(workers, settings.drain_seconds, signals)
