import numpy as np
import pytest

from quietframe import QuietframeError
from quietframe.options import Options


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("1:49:2", tuple(range(1, 50, 2))),
        ("9, 1,5", (1, 5, 9)),
        ("0.1:0.3:0.1", (0.1, 0.2, 0.3)),
        (range(3, 6), (3, 4, 5)),
        (np.array([2, 4]), (2, 4)),
    ],
)
def test_grids_are_read_as_users_write_them(given, expected):
    assert Options.parse({"grid": given}).grid == expected


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"lamda": 3}, "lamda"),
        ({"lambda": "nan"}, "lambda"),
        ({"lam": -1}, "lam"),
        ({"grid": "1:9:0"}, "grid"),
        ({"grid": "1:1e15:1"}, "100 values"),
        ({"grid": ""}, "grid"),
        ({"search": "quick"}, "'fast'"),
        ({"iterations": 5}, "lambda"),
        ({"lam": 3, "grid": [1]}, "not both"),
    ],
)
def test_a_bad_option_is_named(given, named):
    with pytest.raises(QuietframeError, match=named) as raised:
        Options.parse(given)
    assert raised.value.code == "invalid_option"


def test_given_options_survive_a_round_trip():
    options = Options.parse({"lam": "13", "format": "JPG"})
    assert options.given() == {"lambda": 13, "format": "jpeg"}
    assert Options.parse(options.given()) == options
