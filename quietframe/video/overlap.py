"""Let one stage of a video run work ahead of the next."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, Queue
from typing import TypeVar

Item = TypeVar("Item")

# Enough to even out the stages, with packets of sound between the frames.
_DEPTH = 4


@contextmanager
def ahead(
    items: Iterable[Item], unblock: Callable[[], None] = lambda: None
) -> Iterator[Iterator[Item]]:
    """The same items and the same error, from a thread that has ended when the block has.

    ``unblock`` must end any wait for input that the thread is in.
    """
    waiting: Queue[tuple[Item] | BaseException | None] = Queue(_DEPTH)
    leaving = threading.Event()

    def produce() -> None:
        try:
            for item in items:
                waiting.put((item,))
                if leaving.is_set():
                    break
            waiting.put(None)
        except BaseException as error:
            waiting.put(error)

    def consume() -> Iterator[Item]:
        while (entry := waiting.get()) is not None:
            if isinstance(entry, BaseException):
                raise entry
            yield entry[0]

    thread = threading.Thread(target=produce, name="quietframe-ahead", daemon=True)
    thread.start()
    try:
        yield consume()
    finally:
        leaving.set()
        unblock()
        while thread.is_alive():
            with suppress(Empty):
                waiting.get_nowait()
            thread.join(0.005)
