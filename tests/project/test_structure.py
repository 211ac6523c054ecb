"""Imports run one way, and modules keep to each other's public members."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT, imports

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("design", "channel", "txrx")
    for path in (ROOT / package).rglob("*.py")
}
# A part of txrx may import only those before it.
LAYERS = [
    *("errors", "numerics", "files", "modulation", "coding", "model", "path", "receivers"),
    *("adaptation", "frames", "metrics", "link", "results", "output", "study", "scenario", "cli"),
    "__main__",
]


def nodes(path):
    return list(ast.walk(ast.parse(path.read_text("utf-8"))))


def own_imports(path):
    found = set(imports(path))
    for node in nodes(path):
        if isinstance(node, ast.ImportFrom):
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
    return found & MODULES.keys()


@pytest.mark.parametrize("package", ["design", "channel"])
def test_design_and_channel_stand_alone(package):
    paths = (ROOT / package).glob("*.py")
    used = {name.partition(".")[0] for path in paths for name in imports(path)}
    assert used - sys.stdlib_module_names <= {package, "numpy", "scipy"}


def test_imports_run_downward():
    upward = [
        (name, used)
        for name, path in MODULES.items()
        for used in own_imports(path)
        if name.startswith("txrx.") and used.startswith("txrx")
        if used == "txrx" or LAYERS.index(used.split(".")[1]) > LAYERS.index(name.split(".")[1])
    ]
    assert upward == []


def test_no_imports_run_in_a_circle():
    # `from package import module` needs the module, not the names that the package exports.
    graph = {
        name: {used for used in own_imports(path) if not name.startswith(f"{used}.")}
        for name, path in MODULES.items()
    }
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)


def test_the_architecture_page_lists_the_folders_in_their_order():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    first_cells = re.findall(r"(?m)^\| (.*?) \|", page.partition("| Folder |")[2])
    folders = [layer for layer in LAYERS if (ROOT / "txrx" / layer).is_dir()]
    assert re.findall(r"`(\w+)`", " ".join(first_cells)) == folders


def private(name):
    return name.startswith("_") and not name.endswith("__")


def test_no_module_reads_anothers_private_members():
    reads = []
    for name, path in MODULES.items():
        found = nodes(path)
        attributes = [node for node in found if isinstance(node, ast.Attribute)]
        defined = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        defined |= {node.name for node in found if isinstance(node, ast.FunctionDef)}
        defined |= {n.id for n in found if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        reads += [
            (name, node.attr)
            for node in attributes
            if private(node.attr) and node.attr not in {*defined, "_replace", "_exit"}
        ]
        reads += [(name, n.name) for n in found if isinstance(n, ast.alias) and private(n.name)]
    assert reads == []


def test_the_design_command_imports_nothing_heavy():
    code = "import sys, txrx.cli.design_summary\n"
    code += "print({'scipy', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
