import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from sklearn.pipeline import make_pipeline

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X
from treeprune._support import progress


def span(points, *, power=1):
    return np.ptp(points) ** power


class Span:
    def __init__(self, power=1):
        self.power = power

    def node_losses(self, tree, data):
        return (tree.accumulate(data, "max") - tree.accumulate(data, "min")) ** self.power


class Labelled:
    picks_k = True

    def __init__(self, labels=(7, 7, 10**9, -1, 10**9)):
        self.labels = labels

    def solve(self, problem):
        self.problem = problem
        return self

    def cut(self, *, k=None, alpha=None, height=None):
        return self.problem.cut_from_labels(self.labels)


def test_all_forms_of_a_loss_agree_passed_or_registered():
    tp.register_loss("function")(span)
    tp.register_loss("class")(Span)
    expected = [169, 18, 9, 1, 0]
    for loss in (span, Span, "function", "class"):
        assert tp.pruning_path(Z, X, loss=loss, power=2).losses.tolist() == expected
    numbers = [0, 0, 0, 0, 0, 1, 9, 9, 169]
    for loss in (
        Span(2),
        tp.get_loss("function", power=2),
        numbers,
        dict(enumerate(numbers)),
        pd.Series(numbers),
    ):
        assert tp.prune(Z, X, loss=loss, k=3).loss == 9


def test_registering_a_name_again_replaces_it():
    tp.register_loss("mine")(len)
    tp.register_loss("mine")(span)
    assert tp.prune(Z, X, k=1, loss="mine").loss == 13


def test_an_option_reaches_whichever_accepts_it():
    seen = []

    @tp.register_strategy("top")
    def top(problem, k, *, power, note=None):
        seen.append((power, note))
        return [problem.tree.root]

    assert tp.prune(Z, X, k=1, loss=span, strategy="top", power=2, note="x").loss == 169
    assert seen == [(2, "x")]
    with pytest.raises(tp.TreePruneError, match="needs the option 'power'"):
        tp.prune(Z, X, k=1, strategy="top")


def test_a_class_derived_from_the_protocol_swallows_no_options():
    class Derived(tp.Loss):
        def node_losses(self, tree, data):
            return tree.sizes

    assert tp.prune(Z, X, k=1, loss=Derived).loss == 5
    with pytest.raises(tp.TreePruneError, match="Unknown option 'typo'"):
        tp.prune(Z, X, k=1, loss=Derived, typo=1)


def test_a_function_gets_read_only_slices_of_one_copy():
    seen = []
    tp.prune(Z, X, k=1, loss=lambda points: seen.append(points) or 0)
    assert all(np.shares_memory(points, seen[-1]) and not points.flags.writeable for points in seen)
    assert not np.shares_memory(seen[-1], X) and X.flags.writeable


@pytest.mark.parametrize(
    "data", [["a", 1, None, 2.5, "e"], ["a", "b", float("nan"), "d", "e"], [[1], [], [2, 3], [4], [5]]]
)
def test_a_custom_loss_gets_objects_as_they_were(data):
    seen = []
    tp.prune(Z, data, k=1, loss=lambda items: seen.append(items) or 0)
    assert all(items[0] is given for items, given in zip(seen, data))


def test_a_function_with_the_option_metric_gets_blocks_of_a_precomputed_matrix():
    def diameter(block, *, metric):
        return block.max()

    assert tp.prune(Z, pdist(X[:, None]), k=2, loss=diameter, metric="precomputed").loss == 6
    assert tp.prune(Z, pdist(X[:, None]), k=2, loss=partial(diameter, metric="precomputed")).loss == 6


def test_labelled_node_losses_are_never_read_by_position():
    class Backwards:
        def node_losses(self, tree, data):
            return pd.Series(tree.sizes, tree.keys)[::-1]

    assert tp.prune(Z, k=1, loss=Backwards).loss == 5
    with pytest.raises(tp.TreePruneError, match="array by node index"):
        tp.prune(tp.Tree.from_parents([-1, 0, 0]), k=1, loss=Backwards)


def test_an_exception_names_the_loss_and_the_node_and_keeps_its_traceback():
    def brittle(points):
        return 1 // (len(points) - 3)

    with pytest.raises(tp.TreePruneError, match="'brittle' failed at node 6") as caught:
        tp.prune(Z, X, k=2, loss=brittle)
    assert caught.value.__cause__.__traceback__.tb_next.tb_frame.f_code.co_name == "brittle"


@pytest.mark.parametrize("value", [None, [1, 2], "1", 1j])
def test_a_function_must_return_one_number(value):
    with pytest.raises(tp.TreePruneError, match="one real number.*node 0"):
        tp.prune(Z, X, k=2, loss=lambda points: value)


def test_a_slow_function_shows_progress_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", -1)
    tp.prune(Z, X, k=2, loss=span)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert tp.prune(Z, X, k=2, loss=span).loss == 6
    assert "loss span" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"loss": "wss"}, 13**2 + 7**2),
        ({"loss": "inertia", "weights": [1, 1, 2, 2, 2]}, 13**2 / 2 + 7**2),
        ({"loss": "pairwise"}, 20),
        ({"loss": "cophenetic"}, 2 * Z[-1, 2]),
        ({"loss": span}, 20),
        ({"loss": Span}, 20),
        ({"loss": np.ones(9)}, np.nan),
    ],
)
def test_clusters_that_are_not_subtrees_are_scored_from_their_data(arguments, expected):
    cut = tp.prune(Z, X, strategy=Labelled, **arguments)
    assert (cut.labels.tolist(), cut.nodes, cut.sizes.tolist()) == ([0, 0, 1, -1, 1], None, [2, 2])
    assert cut.loss == pytest.approx(expected, nan_ok=True)


def test_labels_that_are_subtrees_have_nodes():
    cut = tp.prune(Z, X, strategy=Labelled([3, 1, 3, 1, -1]))
    assert (cut.nodes.tolist(), cut.loss) == ([7, 5], 10)


def test_a_strategy_that_needs_no_loss_runs_without_one():
    cut = tp.prune(tp.Tree.from_parents([2, 2, -1]), k=2, strategy=lambda problem, k: {0, 1})
    assert cut.k == 2 and np.isnan(cut.loss)


@pytest.mark.parametrize(
    ("nodes", "limits", "message"),
    [
        ([6, 6], {}, "not a pruning"),
        ([6, 9], {}, "9 at position 1"),
        ([6, -2], {}, "-2 at position 1"),
        (None, {}, "got None"),
        ([6, 7], {"max_size": 2}, "does not honour max_size=2"),
        ([6, 7], {"min_size": 3}, "does not honour min_size=3"),
    ],
)
def test_a_strategys_nodes_are_checked(nodes, limits, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.prune(Z, X, k=2, strategy=lambda problem, k: nodes, **limits)


def test_a_decorator_without_a_name_is_refused():
    with pytest.raises(tp.TreePruneError, match="under a name"):
        tp.register_loss(span)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"loss": "SSE"}, "Did you mean 'inertia'"),
        ({"n_clusters": 2}, "prune's k"),
        ({"ccp_alpha": 2}, "prune's alpha"),
        ({"loss": span, "metric": "precomputed"}, "option of the loss 'pairwise'.*has a parameter of that name"),
        ({"loss": lambda points: pdist(points.reshape(-1, 1)).max()}, "node 0.*on a single row"),
        ({"loss": lambda points: np.nan if len(points) == 1 else 1}, "nan at node 0.*That node is a leaf"),
        ({"loss": lambda points: np.nan if len(points) == 2 else 1}, r"nan at node 5; it must be finite, or \+inf\.$"),
        ({"strategy": lambda tree, losses, k: [tree.root]}, r"takes \(problem, k\) first"),
    ],
)
def test_a_newcomers_mistake_is_told_its_remedy(arguments, advice):
    with pytest.raises(tp.TreePruneError, match=advice):
        tp.prune(Z, X, k=2, **arguments)


@pytest.mark.parametrize(
    "losses",
    [["wss", "inertia"], ("wss",), {"wss", "inertia"}, {"a": "wss"}, [np.var, np.std], np.array(["wss", "inertia"])],
)
def test_several_losses_at_once_are_refused_as_that(losses):
    with pytest.raises(tp.TreePruneError, match="one loss at a time"):
        tp.compare(tp.Tree.from_parents([2, 2, -1]), [0, 1], loss=losses)


def test_text_that_names_no_loss_is_refused_as_no_numbers():
    with pytest.raises(tp.TreePruneError, match="must hold real numbers"):
        tp.prune(tp.Tree.from_parents([2, 2, -1]), k=1, loss=["0", "0", "1"])


def test_a_function_declares_what_a_class_does():
    def odds(points):
        return np.ptp(points) - 4.0 * (len(points) - 1)

    def root_s_children(problem, k):
        assert problem.penalty.tolist() == list(range(9))
        return problem.tree.children(problem.tree.root)

    tp.prune(Z, X, loss=odds, alpha=0, min_size=2)
    odds.is_model = True
    with pytest.warns(tp.TreePruneWarning, match="finds k without a limit"):
        tp.prune(Z, X, loss=odds, alpha=0, min_size=2)
    odds.is_euclidean, root_s_children.needs_classes = True, True
    assert tp.get_loss(odds).is_euclidean and tp.get_strategy(root_s_children).needs_classes

    root_s_children.uses_penalty = "of another type"
    with pytest.raises(tp.TreePruneError, match="no use for a penalty"):
        tp.prune(Z, X, k=2, strategy=root_s_children, penalty=range(9))
    root_s_children.uses_penalty = True
    assert tp.prune(Z, X, k=2, strategy=root_s_children, penalty=range(9)).loss == 23


def test_a_plugin_s_warning_comes_once_for_each_call_at_the_user_s_line():
    plugin = {"tp": tp, "__name__": "someone_s_package"}
    exec("def noisy(points):\n    tp.warn('Mind this.')\n    return len(points) ** 2", plugin)
    with pytest.warns(tp.TreePruneWarning, match="Mind this") as caught:
        for call in (tp.pruning_path, tp.compare):
            call(Z, X, loss=plugin["noisy"])
    assert [each.filename for each in caught] == [__file__] * 2


def test_a_partial_has_the_declarations_of_its_function():
    def columns(rows, scale):
        return scale * len(rows.columns) * len(rows) ** 2

    columns.reads = "table"
    assert tp.prune(FIVE_LINKAGE, FIVE_POINTS, k=2, loss=partial(columns, scale=2)).loss == 26


def test_a_function_s_warning_that_is_made_an_error_stays_itself():
    def doubtful(rows):
        tp.warn("Doubtful.")

    with pytest.raises(tp.TreePruneWarning, match="^Doubtful"):
        tp.prune(FIVE_LINKAGE, FIVE_POINTS, k=2, loss=doubtful)


def test_a_warning_through_a_pipeline_points_at_the_caller():
    def doubtful(rows):
        tp.warn("Doubtful.")
        return len(rows) ** 2

    with pytest.warns(tp.TreePruneWarning) as caught:
        make_pipeline(tp.estimator.TreePruneClustering(2, loss=doubtful)).fit_predict(FIVE_POINTS[:, None])
    assert [warning.filename for warning in caught] == [__file__]


def test_threads_are_counted_where_numba_is_blocked(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    assert tp.thread_count() >= 1
