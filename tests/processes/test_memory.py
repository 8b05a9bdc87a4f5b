import pytest

from quietframe.processes.memory import usable_memory

LIMIT = 2**28


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {"memory.max": LIMIT}),
        ("0::/a.slice/b", {"a.slice/memory.max": LIMIT, "a.slice/b/memory.max": "max"}),
        ("5:cpu:/docker/id\n4:memory:/docker/id\n0::/", {"memory/memory.limit_in_bytes": LIMIT}),
    ],
    ids=["container", "systemd slice", "container on cgroup v1"],
)
def test_a_control_groups_limit_bounds_the_machines_memory(tmp_path, groups, files):
    assert usable_memory(tmp_path) > LIMIT
    files = {f"sys/fs/cgroup/{name}": value for name, value in files.items()}
    for name, value in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    assert usable_memory(tmp_path) == LIMIT
