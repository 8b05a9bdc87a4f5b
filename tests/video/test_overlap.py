from itertools import count

import pytest

from quietframe.video.overlap import ahead
from tests.cli.commands import until


def test_a_stage_runs_ahead_but_only_so_far():
    numbers, made = count(), []
    with ahead(made.append(number) or number for number in numbers) as items:
        assert next(items) == 0
        until(lambda: len(made) > 3)
    assert len(made) < 10


def test_an_error_comes_in_its_place():
    with ahead(map(int, "12x")) as items:
        assert [next(items), next(items)] == [1, 2]
        with pytest.raises(ValueError, match="'x'"):
            next(items)
