import importlib.util
import sys

import pytest

SOURCE = """
from quietframe.runtime.compiled import kernel

@kernel
def twice(number):
    return 2 * number
"""


def with_a_hole(data):
    start = data.index(b"twice") + 64
    return data[:start] + bytes(256) + data[start + 256 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbi", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: b""),
        ("nbc", with_a_hole),
    ],
)
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, suffix, damage):
    def came_from_the_cache():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert module.twice(21) == 42
        return bool(module.twice.stats.cache_hits)

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "doubling.py").write_text(SOURCE)
    assert not came_from_the_cache()
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]
