import os
import subprocess
import sys

import numpy as np
import pytest

import treeprune as tp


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


def modules_after(code):
    environment = {**os.environ, "TREEPRUNE_KERNELS": "auto"}
    script = f"import sys, numpy as np, treeprune as tp\n{code}\nprint(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, env=environment)
    return set(done.stdout.split())


def test_a_small_tree_imports_nothing_heavy():
    loaded = modules_after("tp.prune([[0, 1, 1, 2], [2, 3, 2, 3]], [0, 1, 5], k=2)")
    assert not loaded & {"numba", "scipy", "pandas", "networkx", "joblib", "tqdm", "matplotlib", "sklearn"}


def test_a_large_tree_is_compiled():
    assert "numba" in modules_after("tp.Tree.from_parents(np.arange(10**6) - 1)")


def test_a_misspelt_mode_is_refused(monkeypatch):
    monkeypatch.setenv("TREEPRUNE_KERNELS", "compile")
    with pytest.raises(tp.TreePruneError, match="Did you mean 'compiled'"):
        _ratios(np.ones(1))
