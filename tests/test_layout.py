"""Imports point one way."""

import ast

from support import ROOT

ORDER = [
    "core",
    "model",
    "control",
    "slaves",
    "processes",
    "export",
    "inputs",
    "outputs",
    "steady_state",
    "user_controllers",
    "system",
    "building",
    "analysis",
    "simulation",
    "logs",
    "calibration",
    "bench",
    "verification",
    "tuning",
    "drawings",
    "cli",
]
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
    assert ("bench", "simulation") in edges
    assert [(own, used) for own, used in edges if ORDER.index(used) > ORDER.index(own)] == []
