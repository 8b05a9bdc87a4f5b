import signal
from functools import partial

from quietframe.folders.pool import Pool


def test_a_dying_process_or_a_bug_costs_only_its_own_task():
    tasks = {
        "dies": partial(signal.raise_signal, signal.SIGKILL),
        "raises": partial(int, "x"),
        "works": partial(pow, 2, 5),
    }
    with Pool(1) as pool:
        answers = dict(pool.run(tasks.items()))
    assert (answers["dies"].code, answers["raises"].code) == ("worker_died", "internal_error")
    assert answers["works"] == 32
