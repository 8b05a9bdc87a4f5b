"""The import directions that docs/architecture.md draws."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = {
    "quietframe": "quietframe",
    "service": "quietframe_service",
    "worker": "quietframe_worker",
    "models": "quietframe_models",
}


def imports(folder):
    """Each file under a folder, with each name that it imports, made absolute."""
    for path in (ROOT / folder).rglob("*.py"):
        top, *rest = path.relative_to(ROOT).parts
        package = [PACKAGES[top], *rest[:-1]]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) + 1 - node.level] if node.level else []
                module = [*base, *filter(None, [node.module])]
                yield from ((path, ".".join([*module, alias.name])) for alias in node.names)


def inside(*names):
    return [f"quietframe.{name}" for name in names]


ABOVE = inside(
    "methods", "cameras", "video", "pipeline", "files", "evaluation", "jobs", "client", "cli"
)
OUTER = ["service", "worker", "models", "benchmarks", "tests", "skimage", "scipy"]


@pytest.mark.parametrize(
    ("folder", "forbidden", "exception"),
    [
        *[(folder, [*OUTER, "torch"], "models/training") for folder in PACKAGES],
        ("quietframe", ["quietframe_service", "quietframe_worker", "fastapi"], None),
        ("quietframe", ["redis", "rq", "quietframe.jobs"], "quietframe/jobs"),
        ("service", ["quietframe_worker", *inside("pipeline", "files", "imaging.read")], None),
        ("worker", ["quietframe_service", "fastapi"], None),
        ("quietframe/search", [*ABOVE, *inside("denoisers", "quality", "imaging")], None),
        ("quietframe/denoisers", [*ABOVE, *inside("search", "imaging")], None),
        ("quietframe/imaging", [*ABOVE, *inside("search", "quality")], None),
        ("quietframe/quality", [*ABOVE, *inside("search")], None),
        ("quietframe/metrics", [*ABOVE, *inside("search", "quality")], None),
    ],
)
def test_imports_point_one_way(folder, forbidden, exception):
    found = list(imports(folder))
    assert found
    assert not [
        (path.name, name)
        for path, name in found
        if f"{name}.".startswith(tuple(f"{prefix}." for prefix in forbidden))
        and not (exception and path.is_relative_to(ROOT / exception))
    ]


@pytest.mark.parametrize("module", ["quietframe_service.app", "quietframe.client.client"])
def test_those_that_do_no_image_work_load_neither_solver_nor_models(module):
    code = f"import sys, {module}; print(*{{'numba', 'onnxruntime'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
