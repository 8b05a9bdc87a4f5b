"""The cameras' feeds and their threads, from start to stop."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping

import av
import numpy as np

from ..options import Options
from ..runtime.threads import confine, usable_cores
from ..video.frames import Cleaner
from .address import Address
from .feed import MOST_THRIFT, Feed
from .pacer import Pacer
from .settings import LiveSettings
from .shots import playable

log = logging.getLogger("quietframe.live")

_LOOK_SECONDS = 0.25
_WINDOW_LOOKS = 20
# Overload begins above this share of dropped frames, and ends when none is dropped.
_OVERLOAD = 0.1


class Relay:
    def __init__(
        self, cameras: Mapping[str, Address], options: Options, settings: LiveSettings
    ) -> None:
        cores = settings.threads or usable_cores()
        # One more than the cores, so that one slow frame does not stop every other camera.
        self._cleaners = min(len(cameras), cores + 1)
        self.options = options
        self.settings = settings.model_copy(update={"threads": max(1, cores // len(cameras))})
        self.stop = threading.Event()
        self.feeds = {
            name: Feed(name, address, options, self.settings, self._wake, self.stop)
            for name, address in cameras.items()
        }
        self._pacer = Pacer(list(self.feeds.values()), self.stop)
        self.overloaded: frozenset[str] = frozenset()
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        confine(1)  # The work spreads itself over the cores.
        self._warm_up()
        for _ in range(self._cleaners):
            self.spawn(self._pacer.work)
        for feed in self.feeds.values():
            for stage in (feed.deliver, feed.receiver.decode, feed.receiver.listen):
                self.spawn(stage)

    def spawn(self, work: Callable[[], None]) -> None:
        """``work`` must last until ``stop`` is set."""
        self._threads.append(threading.Thread(target=work, daemon=True))
        self._threads[-1].start()

    def watch(self, until: Callable[[], bool]) -> None:
        """Tell of overload as it begins and ends. It returns early if a thread has died."""
        past: deque[dict[str, tuple[int, int]]] = deque(maxlen=_WINDOW_LOOKS)
        while not until() and not self.stop.wait(_LOOK_SECONDS):
            if not all(thread.is_alive() for thread in self._threads):
                return
            past.append({name: (f.frames_out, f.dropped) for name, f in self.feeds.items()})
            if len(past) == _WINDOW_LOOKS:
                for name, (out, dropped) in past[-1].items():
                    self._judge(name, out - past[0][name][0], dropped - past[0][name][1])

    def close(self, seconds: float) -> bool:
        """Returns whether every thread ended in time. One may wait on a silent camera."""
        self.stop.set()
        self._pacer.wake()
        for feed in self.feeds.values():
            feed.finish()
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))
        return not any(thread.is_alive() for thread in self._threads)

    def _wake(self) -> None:
        self._pacer.wake()

    def _judge(self, name: str, out: int, dropped: int) -> None:
        if name not in self.overloaded and dropped > _OVERLOAD * (out + dropped):
            self.overloaded |= {name}
            told = "%s drops %d%% of its frames to stay live: the cores or the output are too slow."
            log.warning(told, name, 100 * dropped / (out + dropped), extra={"code": "dropping"})
        elif name in self.overloaded and not dropped:
            self.overloaded -= {name}
            if out:
                log.info("%s no longer drops frames.", name)

    def _warm_up(self) -> None:
        """Load the models and kernels before frames wait for them."""
        cleaner, rng = Cleaner(self.options, self.settings), np.random.default_rng(0)
        scene = rng.uniform(64, 192, (9, 12, 3)).repeat(16, 0).repeat(16, 1)
        for thrift in (1, 1, MOST_THRIFT):
            noisy = rng.normal(scene, 15).clip(0, 255).astype(np.uint8)
            cleaner.clean(playable(av.VideoFrame.from_ndarray(noisy, "rgb24"))[0], False, thrift)
