import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import treeprune as tp

pytestmark = pytest.mark.slow

PLUGINS = Path(__file__).parents[2] / "plugins"


def run_with(folder, code):
    script = f"import treeprune as tp\nZ, X = [[0, 1, 1, 2], [2, 3, 2, 3]], [0, 1, 5]\n{code}"
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done


def install(folder, name, source):
    (folder / f"{name}.py").write_text(source)
    info = folder / f"{name}-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[treeprune]\n{name} = {name}\n")


@pytest.mark.parametrize("first", ["import builds_on", "pass"])
def test_a_plugin_may_look_a_name_up_while_it_is_imported(tmp_path, first):
    source = """
import treeprune as tp
INERTIA = tp.get_loss("inertia")
@tp.hookimpl
def treeprune_losses(): return {"mine": INERTIA}
"""
    install(tmp_path, "builds_on", source)
    done = run_with(tmp_path, f"{first}\nprint(tp.prune(Z, X, k=1, loss='mine').loss)")
    assert (done.stdout, done.stderr) == ("14.0\n", "")


def test_the_example_package_installs_and_works_by_name(tmp_path):
    flags = ["install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", tmp_path]
    subprocess.run([sys.executable, "-m", "pip", *flags, PLUGINS / "example"], check=True)
    done = run_with(
        tmp_path,
        """
from treeprune.testing import check_loss, check_strategy
check_loss("box", [1, 5, 2, 8, 3])
check_loss("poisson-deviance", [1, 5, 0, 8, 3])
assert abs(tp.evaluate([0, 0], [0, 4], loss="poisson-deviance")[0] - 5.545177) < 1e-6  # 8 ln 2
check_strategy("greedy")
print(tp.prune(Z, X, k=1, loss="box", power=2), tp.prune(Z, X, k=2, strategy="greedy", max_size=2))
print(tp.prune({"a": {"x": 0, "y": 0}, "b": 0}, {("a", "x"): 0, ("a", "y"): 2, ("b",): 9}, k=2).nodes.tolist())
""",
    )
    assert done.stdout.splitlines() == ["Cut(k=1, loss=75) Cut(k=2, loss=1)", "[('a',), ('b',)]"]


def test_faulty_plugins_are_warnings_and_the_rest_works(tmp_path):
    hook = "import treeprune as tp\n@tp.hookimpl\ndef "
    sources = {
        "crashes": "1 / 0",
        "misspelt": hook + "treeprune_loses(): return {}",
        "listing": hook + "treeprune_losses(): return [len]",
        "usurper": hook + "treeprune_losses(): return {'wss': len, 'count': len}",
    }
    for name, source in sources.items():
        install(tmp_path, name, source)
    done = run_with(tmp_path, "print(tp.prune(Z, X, k=1).loss, tp.prune(Z, X, k=1, loss='count').loss)")
    assert done.stdout.split() == ["42.0", "3.0"]
    assert all(name in done.stderr for name in sources)


def test_bundled_plugins_use_public_names_alone():
    for file in (PLUGINS / "treeprune_builtin").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not (node.module or "").startswith("treeprune"), file
            if isinstance(node, ast.Attribute):
                owner = getattr(node.value, "id", None)
                assert owner != "tp" or node.attr in tp.__all__, file
                assert owner == "self" or not node.attr.startswith("_"), file


def test_a_plugin_keeps_a_name_that_was_bundled_later(tmp_path):
    source = """
import treeprune as tp
@tp.hookimpl
def treeprune_losses(): return {"modularity": len}
@tp.hookimpl
def treeprune_strategies(): return {"oracle": lambda problem, k: [0, 1, 2]}
"""
    install(tmp_path, "zealous", source)
    done = run_with(tmp_path, "print(tp.prune(Z, X, k=3, loss='modularity', strategy='oracle').loss)")
    assert (done.stdout, done.stderr) == ("3.0\n", "")
