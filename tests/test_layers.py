"""Imports run one way, and only what is meant to be public is."""

import ast

import sbml_regions as sr
from tests.paths import ROOT

LAYERS = [
    ["errors"],
    ["decimals"],
    ["network", "processes"],
    ["binding"],
    ["sbml", "algebra"],
    ["moments"],
    ["regions"],
    ["simulation"],
    ["sbml.annotation"],
    ["report"],
    ["batch"],
    ["api"],
    ["cli"],
    ["__init__", "__main__"],
]
HEIGHTS = {name: height for height, names in enumerate(LAYERS) for name in names}
# Results offer methods such as `plot`, which hand over to a later layer when they are called.
HAND_OVER = {"network", "regions.region", "simulation.validation"}


def layer(module):
    return max((name for name in HEIGHTS if f"{module}.".startswith(f"{name}.")), key=len)


def imports():
    package = ROOT / "sbml_regions"
    for path in package.rglob("*.py"):
        module = ".".join(path.relative_to(package).with_suffix("").parts)
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sbml_regions."):
                yield module, node.module.removeprefix("sbml_regions."), node in tree.body


def test_imports_run_one_way():
    upward = [
        (module, imported)
        for module, imported, on_load in imports()
        if layer(module) != layer(imported)
        and HEIGHTS[layer(imported)] >= HEIGHTS[layer(module)]
        and (on_load or module not in HAND_OVER)
    ]
    assert upward == []


def test_the_algebra_knows_no_biology():
    used = {layer(imported) for module, imported, _ in imports() if layer(module) == "algebra"}
    assert used == {"algebra", "errors"}


def test_every_public_name_is_documented():
    manual = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    members = [name for name in vars(sr.Region) if not name.startswith("_")]
    assert [name for name in (*sr.__all__, *members) if f"`{name}" not in manual] == []
