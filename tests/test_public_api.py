"""What has been released keeps working. Add to the files in stored/; never change or remove what is there."""

import ast
import pickle
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS
from treeprune._cli.flags import parse_flags
from treeprune._plugins.registry import entries
from treeprune._plugins.resolve import Recipe

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))


def offered(capsys):
    for module, name, thing in SCRIPT["public_things"]():
        yield f"{module}.{name}{SCRIPT['signature'](thing)}"
        for attribute in vars(thing).get("__annotations__", ()) if isinstance(thing, type) else ():
            if not attribute.startswith("_"):
                yield f"{module}.{name}.{attribute}"
    for kind in ("loss", "strategy"):
        for name in entries(kind):
            yield f"{kind} {name}({', '.join(Recipe(kind, name).option_names)})"
    for command in ("cut", "path", "compare", "choose-k", "plugins"):
        with pytest.raises(SystemExit):
            parse_flags([command, "--help"])
        flags = re.findall(r"(?m)^  (-[\w-]+)[^\s,]*(?: [A-Z]+)?(?:, (--[\w-]+))?", capsys.readouterr().out)
        yield f"command {command} {' '.join(sorted(flag for pair in flags for flag in pair if flag))}"


def test_public_names_signatures_and_flags_are_pinned(capsys):
    assert set(offered(capsys)) >= set((STORED / "public-api.txt").read_text().splitlines())


def test_other_modules_are_private():
    public = [module.name for module in pkgutil.iter_modules(tp.__path__) if not module.name.startswith("_")]
    assert public == ["estimator", "plot", "testing"]
    assert {name for name in vars(tp) if not name.startswith("_")} <= {*tp.__all__, *public}


def test_the_reference_is_up_to_date():
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == SCRIPT["reference"]() + "\n", "run `make docs`"


def test_results_pickled_by_the_first_release_open_whole():
    stored = pickle.loads((STORED / "results-0.1.0.pickle").read_bytes())
    assert stored["tree"].keys[stored["tree"].leaves(3)].tolist() == ["a", "b"]
    assert (stored["cut"].to_dict(), stored["cut"].nodes.tolist()) == ({"a": 0, "b": 0, "c": 1}, ["ab", "c"])
    assert stored["path"].cut(alpha=10).labels.tolist() == [0, 1, 0, 1, 2]
    assert stored["path"].to_linkage()[:, 2].tolist() == [1, 9, 13, 643]
    with pytest.warns(FutureWarning, match="compute the path again"):
        assert stored["limited path"].cut(height=0).labels.tolist() == [0, 1, 0, 1, 1]
    assert stored["comparison"].to_frame().loc[3].tolist() == [10, 14, 10]
    assert (stored["choice"].k, stored["choice"].cut.k, stored["choice"].ks.tolist()) == (2, 2, [2, 3, 4])
    assert stored["vote"].confusion.tolist() == [[2, 0], [1, 2]]


def test_objects_that_the_first_release_pickled_under_private_paths_still_work():
    stored = pickle.loads((STORED / "objects-0.1.0.pickle").read_bytes())
    points, model = FIVE_POINTS[:, None], stored["estimator"]
    assert model.labels_.tolist() == model.fit_predict(points).tolist() == [0, 1, 2, 1, 1]
    losses = [*map(stored["losses"].get, ("wss", "inertia", "pairwise")), stored["function"], stored["numbers"]]
    assert [tp.prune(FIVE_LINKAGE, points, k=1, loss=loss).loss for loss in losses] == [666, 133.2, 72, 5, 8]
    strategies = map(stored["strategies"].get, ("weakest-link", "dp", "horizontal"))
    assert [tp.prune(FIVE_LINKAGE, points, k=3, strategy=each).loss for each in strategies] == [10, 10, 14]
    assert stored["points"].rows([0]).tolist() == stored["distances"].between([0], [1]).tolist() == [[13]]
    assert stored["metric"].between([0], [1]).tolist() == [[1]]
    assert stored["problem"].cut([6, 7]).loss == 23 and stored["problem"].distances().n_points == 5
    assert stored["problem"].cut_from_labels([0, 0, 1, 1, 1]).loss == 169 + 134
    assert stored["error"].smaller == 5 and tp.prune in stored["functions"]


LAYERS = ["_support", "_trees", "_data", "_engine", "_plugins", "_pruning", "_analysis"]


def test_imports_point_one_way():
    package = Path(tp.__file__).parent
    for file in package.rglob("*.py"):
        parts = file.relative_to(package).parts
        rank = LAYERS.index(parts[0]) if parts[0] in LAYERS else len(LAYERS)
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            assert "treeprune_builtin" not in (
                ast.unparse(node) if isinstance(node, ast.Import | ast.ImportFrom) else ""
            )
            if isinstance(node, ast.ImportFrom) and node.level == len(parts) and rank < len(LAYERS):
                assert (node.module or "").partition(".")[0] in LAYERS[:rank], f"{file}: {ast.unparse(node)}"
