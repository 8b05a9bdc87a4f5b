"""``tether.py PARENT SIGNAL COMMAND...`` becomes COMMAND, which gets SIGNAL when PARENT dies.

It runs as a script with the standard library alone. A ``preexec_fn`` would do the same, but is
unsafe in a process that has threads.
"""

import ctypes
import os
import sys
import time

_PR_SET_PDEATHSIG = 1


def _tie_to(parent: int, signal: int) -> None:
    if sys.platform == "linux" and ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal) == 0:
        return
    child = os.getpid()
    if os.fork():
        return
    # Without help from the kernel, a watcher stays beside the command for as long as it lives.
    while os.getppid() == child:
        try:
            os.kill(parent, 0)
        except OSError:
            os.kill(child, signal)
            break
        time.sleep(0.5)
    os._exit(0)


if __name__ == "__main__":
    _tie_to(int(sys.argv[1]), int(sys.argv[2]))
    if os.getppid() == int(sys.argv[1]):
        os.execv(sys.argv[3], sys.argv[3:])
