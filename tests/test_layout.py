"""The packages depend on one another in one direction, and through names without an underscore."""

import ast
from pathlib import Path

import networkx as nx
import pytest

import treeprune as tp

SOURCE = Path(tp.__file__).parent
LAYERS = [
    "_support",
    "_warnings",
    "_trees",
    "_layout",
    "_data",
    "_sums",
    "_partitions",
    "_engine",
    "_plugins",
    "_pruning",
    "_building",
    "_page",
    "_analysis",
]
EXCEPTIONS = ("NoSuchCut", "TreePruneError", "TreePruneWarning")
PACKAGES = sorted({file.relative_to(SOURCE).parts[0] for file in SOURCE.rglob("*.py")} - {"__init__.py"})


def nodes_of(package):
    """Each node of its code, and how many dots reach the top of the library from that node's file."""
    for file in [SOURCE / package] if package.endswith(".py") else (SOURCE / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            yield node, len(file.relative_to(SOURCE).parts)


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_point_one_way(package):
    layer = package.removesuffix(".py")
    for node, depth in nodes_of(package):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert "treeprune_builtin" not in ast.unparse(node)
        if isinstance(node, ast.ImportFrom) and node.level == depth and layer in LAYERS:
            is_exception = node.module is None and node.names[0].name in EXCEPTIONS
            assert is_exception or node.module.partition(".")[0] in LAYERS[: LAYERS.index(layer)], ast.unparse(node)


def foreign_private_names(nodes):
    own, used = {"_getframe", "_exit", "_fields", "_replace", "_asdict"}, set()
    for node, depth in nodes:
        if isinstance(node, ast.ClassDef):
            targets = [getattr(line, "target", None) or getattr(line, "targets", [line])[0] for line in node.body]
            own |= {getattr(target, "id", None) or getattr(target, "name", None) for target in targets}
        elif isinstance(node, ast.Attribute):
            (own if getattr(node.value, "id", None) == "self" else used).add(node.attr)
        elif isinstance(node, ast.ImportFrom) and node.level == depth:
            used |= {alias.name for alias in node.names}
    return {name for name in used - own if name.startswith("_") and not name.endswith("__")}


@pytest.mark.parametrize("package", PACKAGES)
@pytest.mark.slow
def test_no_package_touches_the_private_names_of_another(package):
    assert foreign_private_names(nodes_of(package)) == set()


def test_a_private_name_of_another_package_would_be_found():
    code = "from .._trees.tree import _STORED\nclass A:\n    _own = 1\nprint(A()._own, tree._matching)"
    assert foreign_private_names((node, 2) for node in ast.walk(ast.parse(code))) == {"_STORED", "_matching"}


def module_name(file):
    return ".".join(file.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")


def imported_modules(file, modules):
    """Also those imported inside a function, or for type checking alone."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            package = file.relative_to(SOURCE.parent).parents[node.level - 1].parts
            module = ".".join([*package, *filter(None, [node.module])])
            for alias in node.names:
                submodule = f"{module}.{alias.name}"
                yield submodule if submodule in modules else module


def test_no_modules_import_one_another_in_a_circle():
    files = {module_name(file): file for file in SOURCE.rglob("*.py")}
    imports = nx.DiGraph((name, other) for name, file in files.items() for other in imported_modules(file, files))
    assert imports.has_edge("treeprune._trees.tree", "treeprune._trees.rooting")
    # The exceptions must be defined at the top, to have their public names in a traceback.
    imports.remove_edge("treeprune._support.errors", "treeprune")
    assert next(nx.simple_cycles(imports), None) is None


def test_the_core_has_one_hidden_channel_and_does_not_name_the_bundled_package():
    source = "".join(file.read_text("utf-8") for file in SOURCE.rglob("*.py"))
    assert source.count("= ContextVar(") == 1 and "f_locals" not in source and "treeprune_builtin" not in source
