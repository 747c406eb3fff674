import os
import subprocess
import sys

import pytest

import treeprune as tp
from treeprune import _warm_up

# The first route stands for all, which take minutes to compile.
WARM_UP = """
import treeprune as tp
from treeprune import _warm_up
_warm_up._FEATURES = {}
_warm_up._PRUNED_LINKAGES = ("ward",)
tp.warm_up()
"""
LARGE_CUT = """
import numpy as np, treeprune as tp
from numba.core import event
from treeprune._support import kernel
points = np.random.default_rng(1).normal(size=(100_000, 3))
with event.install_recorder("numba:compile") as recorder:
    tp.prune(tp.build_tree(points, "ward"), points, k=10).labels
print(len(recorder.buffer), sum(account._earlier_seconds < np.inf for account in kernel._process.accounts))
"""


@pytest.mark.slow
def test_after_warming_up_a_new_process_finds_all_of_a_large_ward_cut_compiled(tmp_path):
    environment = os.environ | {"TREEPRUNE_KERNELS": "auto", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", WARM_UP], env=environment, check=True)
    assert subprocess.check_output([sys.executable, "-c", LARGE_CUT], env=environment).split() == [b"0", b"0"]


@pytest.fixture
def taken(monkeypatch):
    taken = []
    monkeypatch.setattr(_warm_up, "_usual_routes", lambda: {"a route": lambda: taken.append(1)})
    return taken


@pytest.mark.parametrize(("mode", "expected"), [("auto", [1]), ("plain", [])])
def test_routes_are_taken_unless_kernels_are_to_stay_plain(monkeypatch, taken, mode, expected):
    monkeypatch.setenv("TREEPRUNE_KERNELS", mode)
    assert tp.warm_up() is None and taken == expected


def test_the_command_lists_the_routes_that_it_took(monkeypatch, taken, run):
    monkeypatch.setenv("TREEPRUNE_KERNELS", "auto")
    assert run("warm-up")[0].startswith("route,seconds\na route,") and taken == [1]
