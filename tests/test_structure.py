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


# Each part of the library imports only from the rows below its own.
LAYERS = [
    "__main__",
    "cli",
    "evaluation live verification",
    "folders jobs processes",
    "stills",
    "video client serving",
    "cameras files",
    "pipeline",
    "methods",
    "quality metrics simulation",
    "imaging record",
    "results",
    "search denoisers",
    "runtime options settings",
    "arrays errors progress text",
]
DEPTH = {name: depth for depth, row in enumerate(LAYERS) for name in row.split()}
OUTER = ["service", "worker", "models", "benchmarks", "tests", "skimage", "scipy"]


@pytest.mark.parametrize(
    ("folder", "forbidden", "exception"),
    [
        *[(folder, [*OUTER, "torch"], "models/training") for folder in PACKAGES],
        ("quietframe", ["quietframe_service", "quietframe_worker", "fastapi"], None),
        ("quietframe", ["redis", "rq", "quietframe.jobs"], "quietframe/jobs"),
        (
            "service",
            ["quietframe_worker", *inside("pipeline", "files", "stills", "imaging.read")],
            None,
        ),
        ("worker", ["quietframe_service", "fastapi"], None),
        ("quietframe", ["click", "rich"], "quietframe/cli"),
        ("quietframe", ["onnxruntime"], "quietframe/runtime"),
        ("quietframe/search", inside("runtime"), None),
        ("service/intake", ["quietframe_service.routes", "quietframe_service.replies"], None),
        ("service/replies", ["quietframe_service.routes"], None),
        ("models", inside("evaluation", "live", "folders", "cli"), None),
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


def test_every_part_of_the_library_has_its_layer():
    files = (ROOT / "quietframe").rglob("*.py")
    parts = {Path(path.relative_to(ROOT).parts[1]).stem for path in files}
    assert parts - {"__init__"} == DEPTH.keys()


def test_the_library_imports_downwards():
    upwards = set()
    for path, name in imports("quietframe"):
        own = Path(path.relative_to(ROOT).parts[1]).stem
        package, other, *_ = f"{name}.".split(".")
        between = package == "quietframe" and own != other and {own, other} <= DEPTH.keys()
        if between and DEPTH[other] <= DEPTH[own]:
            upwards.add((path.name, name))
    assert not upwards


@pytest.mark.parametrize(
    "module", ["quietframe_service.app", *inside("client.client", "cameras.options", "record")]
)
def test_those_that_do_no_image_work_load_neither_solver_nor_models(module):
    code = f"import sys, {module}; print(*{{'numba', 'onnxruntime'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
