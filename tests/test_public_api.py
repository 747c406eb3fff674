"""What has been released keeps working. Add to the files in stored/; never change or remove what is there."""

import copy
import inspect
import pickle
import pkgutil
import posixpath
import re
import subprocess
import sys
from pathlib import Path

import pytest
from sphinx.util.inventory import InventoryFile

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS
from public_names import public_things, signature
from treeprune._cli.flags import parse_flags
from treeprune._plugins.registry import entries
from treeprune._plugins.resolve import parameters_of

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"


def offered(capsys):
    for module, name, thing in public_things():
        yield f"{module}.{name}{signature(thing)}"
        for attribute in vars(thing).get("__annotations__", ()) if isinstance(thing, type) else ():
            if not attribute.startswith("_"):
                yield f"{module}.{name}.{attribute}"
    for kind in ("loss", "strategy"):
        for name, entry in entries(kind).items():
            yield f"{kind} {name}({', '.join(option.name for option in parameters_of(kind, name, entry.plugin))})"
    for command in (
        "cut",
        "path",
        "compare",
        "choose-k",
        "stability",
        "significance",
        "posterior",
        "plugins",
        "warm-up",
    ):
        with pytest.raises(SystemExit):
            parse_flags([command, "--help"])
        flags = re.findall(r"(?m)^  (-[\w-]+)[^\s,]*(?: [A-Z]+)?(?:, (--[\w-]+))?", capsys.readouterr().out)
        yield f"command {command} {' '.join(sorted(flag for pair in flags for flag in pair if flag))}"


def by_name(lines):
    """Each line's name, and its flags or parameters."""
    parts = {}
    for line in lines:
        if line.startswith("command"):
            parts[tuple(line.split()[:2])] = set(line.split()[2:])
        else:
            name, _, parameters = line.removesuffix(")").partition("(")
            # Options are only ever given by name.
            parts[name] = ["*"] * (" " in name) + re.findall(r"(?:\(.*?\)|[^,\s])+", parameters)
    return parts


def breaks(released, current):
    """The released names that are gone, or that some call no longer fits."""

    def keeps(old, new):
        if isinstance(old, set):
            return old <= new
        positional = old[: old.index("*")] if "*" in old else [each for each in old if not each.startswith("**")]
        added = set(new) - set(old) - {"*"}
        # A function that hands unknown keywords to plugins must not take one of those names for itself.
        may_add = not any(each.startswith("**") for each in old)
        is_optional = all("=" in each for each in added) or old[:1] == ["*"]
        return (
            new[: len(positional)] == positional and set(old) <= set(new) and (not added or (may_add and is_optional))
        )

    now = by_name(current)
    return [name for name, old in by_name(released).items() if name not in now or not keeps(old, now[name])]


@pytest.mark.parametrize("file", sorted(STORED.glob("public-api*.txt")), ids=lambda file: file.name)
def test_no_released_name_signature_or_flag_goes_or_changes(file, capsys):
    assert breaks(file.read_text().splitlines(), offered(capsys)) == []


@pytest.mark.parametrize(
    ("released", "current", "is_break"),
    [
        ("f(a, *, b=1)", "f(a, *, b=1, c=2)", False),
        ("command cut -k", "command cut -k --new", False),
        ("f(a, *, b=1)", "g(a, *, b=1)", True),
        ("f(a, *, b=1)", "f(a, *, b=2)", True),
        ("f(a, b=1)", "f(a, c=2, b=1)", True),
        ("f(a)", "f(a, b)", True),
        ("f(a, **options)", "f(a, *, b=1, **options)", True),
        ("command cut -k -o", "command cut -k", True),
    ],
)
def test_what_counts_as_a_break(released, current, is_break):
    assert bool(breaks([released], [current, "added()"])) == is_break


@pytest.mark.parametrize("name", [name for name in tp.__all__ if isinstance(getattr(tp, name), type)])
def test_the_source_of_a_public_class_can_be_looked_up(name):
    assert inspect.getsource(getattr(tp, name)).startswith(f"class {name}")


def test_results_are_pickled_by_public_paths_alone_and_can_be_copied():
    arguments = FIVE_LINKAGE, FIVE_POINTS
    cut = tp.prune(*arguments, k=2)
    results = [cut, tp.pruning_path(*arguments, strategy="horizontal", min_size=2), tp.compare(*arguments)]
    results += [tp.majority_vote(cut, list("babab")), tp.choose_k(FIVE_POINTS, criterion="silhouette")]
    with pytest.raises(tp.NoSuchCut) as caught:
        tp.prune(*arguments, k=3, min_size=2)
    # Without its traceback, which Dask has exceptions pickle too.
    stored = pickle.dumps([*results, tp.NoSuchCut(*caught.value.args)])
    assert b"treeprune._" not in stored and pickle.loads(stored)[-1].arguments == ("min_size",)
    for copies in (pickle.loads(stored), map(copy.copy, results), copy.deepcopy(results)):
        assert list(map(repr, copies))[:5] == list(map(repr, results))


def test_other_modules_are_private():
    public = [module.name for module in pkgutil.iter_modules(tp.__path__) if not module.name.startswith("_")]
    assert public == ["estimator", "plot", "testing"]
    assert {name for name in vars(tp) if not name.startswith("_")} <= {*tp.__all__, *public}


def test_the_reference_has_every_public_name_and_bundled_plugin(tmp_path):
    command = [sys.executable, "-m", "sphinx", "-q", ROOT / "docs", tmp_path, ROOT / "docs/reference/api.md"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "objects.inv").open("rb") as file:
        listed = InventoryFile.load(file, "", posixpath.join)
    names = {name for kind in listed if kind.startswith("py:") for name in listed[kind]}
    missing = {f"{module}.{name}" for module, name, _ in public_things()} - names
    for kind in ("loss", "strategy"):
        bundled = {name for name, entry in entries(kind).items() if entry.package == "treeprune"}
        missing |= {f"{kind} {name}" for name in bundled - set(listed[f"std:{kind}"])}
    assert missing == set(), "add each to docs/reference/api.md, or give it a docstring"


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
    assert stored["tree"].supports is None and stored["path"].tree.lengths[:2].tolist() == [3, 1]
    assert stored["tree"].lengths is None
    assert stored["cut"].losses is None and stored["path"].cut(k=2).losses is None
    assert stored["path"].levels.tolist() == [0, 0, 0, 0, 0, 1, 13, 9, 643]
    with pytest.raises(tp.TreePruneError, match="Compute it again"):
        stored["comparison"].cut("dp", 3)
    assert stored["vote"].confusion.tolist() == [[2, 0], [1, 2]]


def test_objects_that_the_first_release_pickled_under_private_paths_still_work():
    stored = pickle.loads((STORED / "objects-0.1.0.pickle").read_bytes())
    points, model = FIVE_POINTS[:, None], stored["estimator"]
    with pytest.raises(tp.TreePruneError, match="Fit it again"):
        model.predict(points)
    assert model.get_params()["alpha"] is None
    assert model.labels_.tolist() == model.fit_predict(points).tolist() == [0, 1, 2, 1, 1]
    losses = [*map(stored["losses"].get, ("wss", "inertia", "pairwise")), stored["function"], stored["numbers"]]
    assert [tp.prune(FIVE_LINKAGE, points, k=1, loss=loss).loss for loss in losses] == [666, 133.2, 70, 5, 8]
    strategies = map(stored["strategies"].get, ("weakest-link", "dp", "horizontal"))
    assert [tp.prune(FIVE_LINKAGE, points, k=3, strategy=each).loss for each in strategies] == [10, 10, 14]
    assert stored["points"].rows([0]).tolist() == stored["distances"].between([0], [1]).tolist() == [[13]]
    assert stored["metric"].between([0], [1]).tolist() == [[1]]
    assert stored["problem"].cut([6, 7]).loss == 23 and stored["problem"].distances().n_points == 5
    assert stored["problem"].cut_from_labels([0, 0, 1, 1, 1]).loss == 169 + 134
    assert stored["error"].smaller == 5 and tp.prune in stored["functions"]
