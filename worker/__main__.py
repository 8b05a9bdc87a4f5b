"""One worker process, as the supervisor starts it. Its settings come from the environment."""

import logging
import os
import sys

from quietframe.errors import QuietframeError
from quietframe.jobs.settings import ServiceSettings
from quietframe.processes import logs
from quietframe.runtime.threads import confine, usable_cores

log = logging.getLogger("quietframe.worker")


def main() -> int:
    try:
        settings = ServiceSettings.load()
        logs.configure(settings.log_level)
        if settings.redis_url is None:
            raise QuietframeError("invalid_setting", "Set QUIETFRAME_REDIS_URL.")
        confine(settings.threads or usable_cores())

        # Thread pools read their sizes as they load, so these imports come after confine.
        from .loop import work
        from .warm import warm_up

        log.info("Loading the models and the kernels.")
        warm_up(settings)
    except QuietframeError as error:
        log.error("%s [%s]", error.detail, error.code)
        return os.EX_CONFIG
    work(settings.redis_url)
    return os.EX_OK


if __name__ == "__main__":
    sys.exit(main())
