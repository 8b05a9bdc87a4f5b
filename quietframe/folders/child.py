"""A process of the pool: it runs what comes down its line until the line closes."""

import os
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from ..errors import as_error
from ..runtime.threads import confine


def _serve(line: Connection) -> None:
    with suppress(EOFError, OSError):
        while True:
            work = line.recv()
            try:
                answer = work()
            except Exception as cause:
                answer = as_error(cause)
            line.send(answer)


def _follow(parent: int) -> None:
    """Leave in mid-file if the command was killed outright."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_follow, args=[os.getppid()], daemon=True).start()
    # The work spreads itself over its own share of the cores.
    confine(1)
    _serve(Connection(int(sys.argv[1])))
