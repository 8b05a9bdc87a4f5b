import math

import pytest

from quietframe.search.grid import FAST_GRID, walk


@pytest.mark.parametrize("guess", [0.01, 4, 20, 400])
@pytest.mark.parametrize("peak", [0.5, 2, 13, 49, 92, 255])
def test_the_walk_finds_a_smooth_peak_from_any_guess(guess, peak):
    tried = []

    def run(lam):
        tried.append(lam)
        return -(math.log(lam / peak) ** 2)

    walk(FAST_GRID, guess, run)
    assert peak in tried
    assert len(tried) == len(set(tried)) < len(FAST_GRID) / 1.5


def test_the_walk_ends_on_a_plateau_and_on_a_grid_of_one():
    for grid, expected in [([1, 2, 4, 8], [4, 8, 2]), ([7], [7])]:
        tried = []
        walk(grid, 4, lambda lam, tried=tried: tried.append(lam) or 0.5)
        assert tried == expected
