import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import treeprune as tp

pytestmark = pytest.mark.slow


@tp.kernel
def _ratio(a, b):
    return a / b


@tp.kernel
def _ratios(values):
    result = np.empty(len(values))
    for i in range(len(values)):
        result[i] = _ratio(1.0, values[i])
    return result


def test_both_forms_divide_as_numpy_does(both_kernels):
    assert _ratios(np.array([2.0, 0.0])).tolist() == [0.5, np.inf]


def run(script, mode="auto", cwd=None, **variables):
    environment = {**os.environ, "TREEPRUNE_KERNELS": mode, "PYTHONDONTWRITEBYTECODE": "1", **variables}
    command = [sys.executable, *([script] if script.endswith(".py") else ["-c", script])]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done


def modules_after(code):
    return set(run(f"import sys, numpy as np, treeprune as tp\n{code}\nprint(*sys.modules)").stdout.split())


def test_a_small_tree_imports_nothing_heavy():
    loaded = modules_after("tp.prune([[0, 1, 1, 2], [2, 3, 2, 3]], [0, 1, 5], k=2)")
    assert not loaded & {"numba", "scipy", "pandas", "networkx", "joblib", "tqdm", "matplotlib", "sklearn"}


def test_a_large_tree_is_compiled():
    assert "numba" in modules_after("tp.Tree.from_parents(np.arange(2 * 10**6) - 1)")


def test_a_misspelt_mode_is_refused(monkeypatch):
    monkeypatch.setenv("TREEPRUNE_KERNELS", "compile")
    with pytest.raises(tp.TreePruneError, match="Did you mean 'compiled'"):
        _ratios(np.ones(1))


HEADER = "import os, sys, numpy as np, treeprune as tp\n"
READER = """
import helpers
from helpers import shifted
SCALE = float(os.environ["SCALE"])
TABLE = np.array([float(os.environ["ENTRY"])])

@tp.kernel
def total(x):
    return shifted(x.sum()) * SCALE + TABLE[0] + helpers.EXTRA

print(total(np.ones(2)))
"""


def test_cached_code_is_used_again_only_if_all_that_it_reads_is_the_same(tmp_path):
    def result(scale=1, entry=0, shift=0, extra=0):
        helper = f"EXTRA = {extra}\n@tp.kernel\ndef shifted(x):\n    return x + {shift}\n"
        (tmp_path / "helpers.py").write_text(HEADER + helper)
        variables = {"SCALE": str(scale), "ENTRY": str(entry), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return float(run("main.py", "compiled", tmp_path, **variables).stdout)

    (tmp_path / "main.py").write_text(HEADER + READER)
    assert [result(), result(scale=3), result(entry=5), result(shift=7), result(extra=9)] == [2, 6, 7, 9, 11]
    assert result() == 2 and len(list(tmp_path.rglob("*.nbc"))) == 5


SCALE, TABLE, REDUCE = 1.0, np.zeros(1), np.sum


@tp.kernel
def _scaled(values):
    return REDUCE(values) * SCALE + TABLE[0]


@tp.kernel
def _scaled_twice(values):
    return 2 * _scaled(values)


def test_both_forms_follow_a_global_that_changes(both_kernels, monkeypatch):
    values = np.array([1.0, 2.0])
    monkeypatch.setitem(globals(), "TABLE", np.zeros(1))
    assert _scaled_twice(values) == 6
    monkeypatch.setitem(globals(), "SCALE", 10.0)
    assert _scaled_twice(values) == 60
    TABLE[0] = 1
    assert _scaled_twice(values) == 62
    monkeypatch.setitem(globals(), "REDUCE", np.max)
    assert _scaled_twice(values) == 42


@tp.kernel
def _is_even(n):
    if n == 0:
        return True
    return _is_odd(n - 1)


@tp.kernel
def _is_odd(n):
    if n == 0:
        return False
    return _is_even(n - 1)


@tp.kernel
def _factorial(n):
    if n < 2:
        return 1
    return n * _factorial(n - 1)


_module = sys.modules[__name__]


@tp.kernel
def _calls_in_every_way(n):
    return sum([_factorial(i) + _is_odd(i) for i in range(n)]) + _module._ratio(1.0, 2.0)


def test_a_kernel_may_call_others_in_a_comprehension_in_a_cycle_and_through_a_module(both_kernels):
    assert _calls_in_every_way(4) == (1 + 1 + 2 + 6) + 2 + 0.5


@tp.kernel
def _through_an_alias():
    module = _module
    return module._ratio(module.SCALE, 2.0)


def test_a_module_may_be_read_through_a_local_name(both_kernels, monkeypatch):
    assert _through_an_alias() == 0.5
    monkeypatch.setitem(globals(), "SCALE", 3.0)
    assert _through_an_alias() == 1.5


def test_a_closure_has_its_own_values_and_kernels(both_kernels):
    def multiplier(factor):
        @tp.kernel
        def inner(x):
            return x * factor

        @tp.kernel
        def outer(x):
            return inner(x) + 1

        return outer

    assert [multiplier(factor)(1.0) for factor in (2, 3)] == [3, 4]


def test_kernels_pickle_from_a_module_and_from_a_script(tmp_path):
    assert pickle.loads(pickle.dumps(_ratios)) is _ratios
    script = """
import pickle, joblib
@tp.kernel(work=lambda x: 1)
def double(x):
    return 2 * x
print(pickle.loads(pickle.dumps(double))(1), *joblib.Parallel(2)(joblib.delayed(double)(x) for x in (2, 3)))
"""
    assert run(HEADER + script).stdout.split() == ["2", "4", "6"]


# A clock that moves by the same step at each reading, so that the outcome does not depend on the machine.
STEADY_WORK = """
import itertools, time
time.thread_time = itertools.count(0, 0.1).__next__
@tp.kernel
def count(values):
    steps = 0
    for value in values:
        steps += 1 if value > 0 else 2 if value < 0 else 3
    return steps
for _ in range(7):
    count(np.ones(1))
print("numba" in sys.modules)
"""


def test_work_that_is_repeated_in_new_processes_ends_up_compiled(tmp_path):
    (tmp_path / "main.py").write_text(HEADER + STEADY_WORK)
    runs = [run("main.py", cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stdout.strip() for _ in range(3)]
    assert runs == ["False", "True", "True"] and len(list(tmp_path.rglob("*.nbc"))) == 1


def test_long_compiling_is_announced_once_and_loading_is_not(tmp_path):
    watched = HEADER + "sys.stderr.isatty = lambda: True\ntp.Tree.from_parents([-1, 0, 0], [1, 0, 0]).leaf_order"
    first, second = (run(watched, "compiled", NUMBA_CACHE_DIR=str(tmp_path)).stderr for _ in range(2))
    assert first.count("compiling") == 1 and second == ""


# Points on a grid have many ties. With over MANY of them, the k-d tree's order settles those.
TREES_WITH_TIES = """
import warnings, numpy as np, treeprune as tp
from treeprune._building import classic
from treeprune._building.search import choice, kdtree
classic.SMALL = choice.MANY = 100
choice._tree_is_faster = lambda *_: True
searches = []
in_pieces = kdtree.KdTree._in_pieces
kdtree.KdTree._in_pieces = lambda *arguments: searches.append(1) or in_pieces(*arguments)
points = np.random.default_rng(0).integers(0, 30, (400, 2))
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for linkage in ("ward", "reachability"):
        tree = tp.build_tree(points, linkage)
        print(tree.parents.tolist(), tree.heights.tolist(), tp.prune(tree, points, k=7).labels.tolist())
print(bool(searches), [str(each.message)[:47] for each in caught])
"""


def test_without_numba_results_are_the_same_with_one_warning(tmp_path):
    (tmp_path / "numba.py").write_text("raise SystemError('too new')")
    *expected, last = run(TREES_WITH_TIES, "plain").stdout.splitlines()
    assert last == "True []"
    *found, last = run(TREES_WITH_TIES, "compiled", cwd=tmp_path).stdout.splitlines()
    assert found == expected
    assert last == "False ['Numba cannot be imported (SystemError: too new)']"


def test_without_numba_a_small_job_draws_no_warning(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError")
    assert run(HEADER + "tp.prune([[0, 1, 1, 2], [2, 3, 2, 3]], [0, 1, 5], k=2)", cwd=tmp_path).stderr == ""
