"""A cut of infinite loss draws one warning, however it is taken."""

import pickle

import numpy as np
import pytest

import treeprune as tp

TREE = tp.Tree.from_newick("((a:1,b:1)99:3,(c:1,d:1)60:3);")
OPTIONS = {"loss": "patristic", "min_support": 70}


def path(**limits):
    return tp.pruning_path(TREE, strategy="horizontal", **OPTIONS, **limits)


class ThroughAPath:
    """A strategy whose solution is no path, but takes its cuts from one."""

    def solve(self, problem):
        self.path = problem.path(problem.tree.heights, by="height")
        self.path.cut(k=2)
        return self

    def cut(self, **request):
        return self.path.cut(**request)


@pytest.mark.parametrize(
    "take",
    [
        lambda: path().cut(k=2),
        lambda: path().cut(height=2),
        lambda: path(min_size=2).cut(height=2),
        lambda: path().labels([1, 2, 2, 4]),
        lambda: pickle.loads(pickle.dumps(path())).cut(k=2),
        lambda: tp.prune(TREE, k=2, strategy="horizontal", **OPTIONS),
        lambda: tp.prune(TREE, k=2, strategy=ThroughAPath(), **OPTIONS),
    ],
)
def test_a_cut_of_infinite_loss_draws_one_warning_at_the_callers_line(take):
    with pytest.warns(UserWarning, match="chose a cluster that the loss rules out") as caught:
        take()
    assert [each.filename for each in caught] == [__file__]


def test_the_finite_members_of_that_path_draw_none():
    assert np.isfinite([path().cut(k=k).loss for k in (1, 4)]).all()
