"""One log format for the service and its workers."""

import logging


def configure(level: str) -> None:
    """Log to standard error. Libraries speak only of trouble."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s[%(process)d] %(message)s")
    logging.getLogger("quietframe").setLevel(level.upper())
