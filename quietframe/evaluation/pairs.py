"""Telling from their names which files are noisy frames, and which is each one's truth."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

_NOISY = ("noisy", "real", "noise")
_CLEAN = ("clean", "mean", "gt", "truth", "groundtruth", "ground_truth", "reference", "ref")
_ROLE = re.compile(f"(?<![a-z])({'|'.join(_NOISY + _CLEAN)})(?![a-z])")


def find_pairs(names: Iterable[str]) -> list[tuple[str, str]]:
    """The (noisy, clean) names that differ in one such word: a_real.png and a_mean.png, or
    noisy/a.jpg and clean/a.png."""
    noisy, clean = [], {}
    for name in sorted(names):
        stem = str(PurePosixPath(name).with_suffix("")).lower()
        for word in _ROLE.finditer(stem):
            # The word may be in both the folder's name and the file's.
            key = re.sub(f"(?<![a-z]){word[0]}(?![a-z])", "/*/", stem)
            if word[0] in _NOISY:
                noisy.append((name, key))
            else:
                clean[key] = name
    return list({name: clean[key] for name, key in noisy if key in clean}.items())
