from dataclasses import replace

import pytest

from quietframe.progress import unobserved
from quietframe.search.engine import Search
from quietframe.search.rule import StopRule

PAPER = StopRule(tolerance=0.001, window=5, patience=5, horizon=10, max_iterations=50)


def first_stop(quality, best, rule=PAPER):
    for count in range(1, len(quality) + 1):
        if stop := rule.verdict(quality[:count], best):
            return count, stop
    return None


def test_converges_after_five_small_changes_in_a_row():
    assert first_stop([0.4, 0.5, 0.5005, 0.501, 0.5012, 0.5013, 0.5013, 0.6], 0) == (7, "converged")


def test_a_large_change_restarts_the_count():
    assert first_stop([0.5] * 5 + [0.51] * 6, 0) == (11, "converged")


def test_a_falling_run_below_the_best_is_pruned_after_five():
    assert first_stop([0.5, 0.49, 0.48, 0.47, 0.46, 0.45], 0.6) == (5, "pruned")


def test_a_slow_rise_is_pruned_but_one_that_would_overtake_is_not():
    assert first_stop([0.4, 0.402, 0.404, 0.406, 0.408], 0.5) == (5, "pruned")
    assert first_stop([0.4, 0.41, 0.42, 0.43, 0.44, 0.45, 0.46], 0.5) is None


def test_a_run_that_dips_and_recovers_survives():
    assert first_stop([0.5, 0.47, 0.45, 0.44, 0.46, 0.5, 0.54, 0.57], 0.55) is None


def test_without_pruning_a_hopeless_run_meets_the_limit():
    rule = replace(PAPER, prune=False, max_iterations=8)
    assert first_stop([0.5 - 0.01 * step for step in range(20)], 0.9, rule) == (8, "limit")


def test_the_prediction_extends_the_last_slope():
    assert PAPER.predict([0.47]) is None
    assert PAPER.predict([0.47, 0.5]) == pytest.approx(0.8)


def searched(runs, untouched=0.3, rule=PAPER):
    search = Search(lambda lam: iter(runs[lam]), float, untouched, rule, unobserved)
    for lam in runs:
        search.run(lam)
    return search.best.lam, search.best.iteration


def test_the_first_four_iterates_cannot_win():
    assert searched({1: [0.9] * 4 + [0.4] * 9, 3: [0.4] * 5 + [0.5] * 9}) == (3, 6)


def test_the_untouched_input_can_win():
    assert searched({1: [0.5] * 9}, untouched=0.6) == (0, 0)


def test_a_cap_under_five_iterations_still_gives_an_answer():
    assert searched({1: [0.6, 0.5]}, rule=replace(PAPER, max_iterations=2)) == (1, 2)
