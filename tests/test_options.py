from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import pytest
from mypy import api as mypy

from quietframe import QuietframeError
from quietframe.options import Keywords, Options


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


def test_every_option_is_a_keyword_of_the_same_type():
    keywords = get_type_hints(Keywords)
    fields = {name: field.annotation for name, field in Options.model_fields.items()}
    assert keywords.keys() == fields.keys()
    # These two are also taken in other spellings.
    assert {name for name in fields if keywords[name] != fields[name]} == {"grid", "format"}
    formats, spellings, _ = get_args(keywords["format"])
    assert formats == get_args(fields["format"])[0]
    assert all(Options.parse({"format": name}).format for name in get_args(spellings))


def test_mypy_rejects_a_misspelt_option_and_a_wrong_type(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent.parent)
    calls = ["q.denoise(x, {})", "q.denoise_bytes(b'', {})", "q.Stream({})"]
    calls += [f"q.Client().{name}(x, {{}})" for name in ("denoise", "submit", "submit_batch")]
    given = ["method='cnn', lam=0, grid=range(1, 9), fuse=False", "methd='cnn'", "lam='high'"]
    lines = [call.format(options) for options in given for call in calls]
    program = "\n".join(["import numpy, quietframe as q; x = numpy.zeros((8, 8))", *lines])
    found = mypy.run(["-c", program])[0].splitlines()
    refused = {lines[int(line.split(":")[1]) - 2] for line in found if ": error:" in line}
    assert refused == set(lines[len(calls) :])
