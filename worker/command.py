"""``quietframe worker``."""

import click

from quietframe.jobs.settings import ServiceSettings
from quietframe.processes import logs
from quietframe.processes.supervisor import StopSignals, stop, supervise
from quietframe.processes.workers import start_workers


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
    workers = start_workers(settings.processes, settings.redis_url, settings.threads)
    try:
        supervise(workers, until=signals.requested)
    finally:
        stop(workers, settings.drain_seconds, hurry=signals.insisted)
