import re
import subprocess
import sys
from pathlib import Path

from quietframe_service.openapi import document

from tests.deploy.processes import photo


def test_the_committed_document_is_current():
    committed = Path(__file__).parents[2] / "openapi" / "openapi.json"
    assert committed.read_text() == document(), "Run `make openapi`."


def test_the_reference_page_loads_everything_from_the_service(service):
    links = re.findall(r'(?:src|href)="([^"]+)"', service.get("/docs").text)
    assert links
    assert all(link.startswith("/docs/") and service.get(link).is_success for link in links)


def test_the_service_checks_an_upload_without_loading_a_solver_or_a_model():
    program = """
import sys, quietframe_service.command, quietframe.search.plot
from quietframe import Settings
from quietframe.imaging.header import inspect
inspect(sys.stdin.buffer.read(), Settings())
print(*sorted({"numba", "onnxruntime"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], input=photo()[1]).strip() == b""
