"""Imports point one way."""

import ast
from pathlib import Path

from support import ROOT

ORDER = ["core", "plants", "controllers", "slaves", "io", "export", "system", "simulation", "workflows", "cli"]
PACKAGE = ROOT / "lhp_fmu"


def imported_packages(path):
    home = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            base = [*(home[: len(home) - level + 1] if level else ()), *(module.split(".") if module else ())]
            for alias in node.names:
                top, *rest = *base, *alias.name.split(".")
                if top == "lhp_fmu" and rest and rest[0] in ORDER:
                    yield rest[0]


def test_imports_point_up_the_list_only():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ORDER)
    edges = {(own, used) for own in ORDER for path in (PACKAGE / own).rglob("*.py") for used in imported_packages(path)}
    assert ("workflows", "simulation") in edges
    assert [(own, used) for own, used in edges if ORDER.index(used) > ORDER.index(own)] == []


def test_the_tests_mirror_the_packages():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert [folder for folder in folders if not (PACKAGE / folder).is_dir()] == [Path("api")]
