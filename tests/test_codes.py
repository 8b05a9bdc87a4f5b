"""docs/codes.md lists every code that the source gives, with the status that the service sends."""

import ast
import re
from pathlib import Path

from quietframe_service.replies.problems import Problem

from quietframe.live.routes import _STATUS as RELAYED

ROOT = Path(__file__).parent.parent
ERRORS, WARNINGS = (ROOT / "docs/codes.md").read_text().split("## Warnings")


def given(*makers):
    for folder in "quietframe", "service", "worker":
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Call) and getattr(node.func, "id", "") in makers:
                    code = [*node.args, *(k.value for k in node.keywords if k.arg == "code")][:1]
                    yield from (each.value for each in code if isinstance(each, ast.Constant))


def listed(text):
    return set(re.findall(r"`(\w+)`", text))


def test_every_code_is_listed():
    errors, warnings = set(given("QuietframeError", "Refusal", "Failure")), set(given("Notice"))
    assert "not_found" in errors and "not_fused" in warnings
    assert not errors - listed(ERRORS) and not warnings - listed(WARNINGS)


def test_the_listed_statuses_are_the_services():
    rows = re.findall(r"^\| (\d{3}[\d, ]*) \|(.*?)\|", ERRORS, re.MULTILINE)
    found = {
        code: str(RELAYED.get(code) or Problem.of(code, "").status) in statuses
        for statuses, codes in rows
        for code in listed(codes)
    }
    assert found and not [code for code, agrees in found.items() if not agrees]
