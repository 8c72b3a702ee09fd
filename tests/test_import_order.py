"""The order of imports that docs/architecture.md states."""

import ast

from icualarms.runtime.paths import PACKAGE

STUDIES = {"attention", "audit", "forecast", "shapelets", "triage"}
LAYERS = [
    {"errors", "runtime", "storage", "training"},
    {"sources", "evaluation"},
    {"planning"},
    STUDIES,
    {"onset"},
    {"history"},
    {"schedule"},
    {"report"},
    {"pipeline", "cli"},
]
LAYER_OF = {part: number for number, layer in enumerate(LAYERS) for part in layer}
EARLIER_PATHS = {PACKAGE / "forecast/schedule.py"}


def imported_names(file):
    """The full names that a file imports, at any depth of its code."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file}: write imports in full"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name for name in names if name.startswith("icualarms"))


def imported_parts(file):
    """The package's top-level modules and folders that a file imports."""
    return [f"{name}.".split(".")[1] for name in imported_names(file)]


def is_allowed(part, imported):
    if part in STUDIES and imported in STUDIES:
        return part == imported
    # The public names at the package's top have no layer: they are for users.
    return imported in LAYER_OF and LAYER_OF[imported] <= LAYER_OF[part]


def test_imports_run_one_way():
    against = [
        f"{file.relative_to(PACKAGE)} imports icualarms.{imported}"
        for file in PACKAGE.rglob("*.py")
        if file not in EARLIER_PATHS
        if (part := file.relative_to(PACKAGE).with_suffix("").parts[0]) != "__init__"
        for imported in imported_parts(file)
        if not is_allowed(part, imported)
    ]
    assert not against


SOURCE_LAYERS = [
    {"tables", "alarm_names"},
    {"wfdb"},
    {"vitals", "logs", "waveforms", "downloads"},
    {"simulation"},
]


def test_no_kind_of_source_imports_its_neighbours():
    layer_of = {part: number for number, layer in enumerate(SOURCE_LAYERS) for part in layer}
    against = []
    for file in (PACKAGE / "sources").rglob("[!_]*.py"):
        part = file.relative_to(PACKAGE / "sources").with_suffix("").parts[0]
        for name in imported_names(file):
            if name.startswith("icualarms.sources."):
                imported = name.split(".")[2]
                if imported != part and layer_of[imported] >= layer_of[part]:
                    against.append(f"{file.relative_to(PACKAGE)} imports {name}")
    assert not against
