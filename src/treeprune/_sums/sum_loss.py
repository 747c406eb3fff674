"""`SumLoss` and `ModelLoss`: a loss in two methods."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._data.tables import as_frame
from .._support.arguments import one_of
from .._support.arrays import Floats, Ints, as_floats
from .._support.call import public_call, running_call
from .._support.errors import show
from .._support.kernel import kernel
from .._trees.flat import flat_tree, numbered_labels
from .._trees.tree import Tree
from .fitted import Fitted, MethodError, converts_tables, default, leaf_options_of, with_attributes
from .node_sums import score_nodes


class SumLoss(ABC):
    """The base of a loss that needs only sums over a cluster's rows. A subclass defines `statistics` and `score`.

    It then scores all nodes in one pass, with O(n) memory beside the data, and scores clusters that are not subtrees
    too. The parameters of its ``__init__`` are its options. It may have any of the attributes that `Loss` lists.

    Attributes
    ----------
    reads : {"raw", "table", "array"}
        The form of the rows that `fit` and `statistics` get, as the notes say. The default is ``"raw"``.
    uses_weights : bool
        Set it to True, and the loss takes the option ``weights``, whether or not its ``__init__`` names that. They are
        matched to the leaves, and each row's statistics are multiplied by its weight. Sizes stay counts of rows, so
        for a mean, add a statistic that is 1 for each row, and divide by its sum.
    weights : array_like or None
        The value of that option, or None if it was not given.

    Notes
    -----
    `fit` and `statistics` get rows as a 2-D array of finite float64, or as CSR if the data is sparse. With
    ``reads = "table"`` they get a DataFrame, and with ``reads = "array"`` an array of the data's own type.

    A subclass may override `node_losses` with a faster or more accurate way, which `cluster_losses` then uses too.
    Unless it sets ``reads``, that method gets the data as the caller gave it, to be read through `Points`.

    Sums of squares lose their digits far from the origin. If the loss of points does not change when they all move
    alike, and it is no model, define ``shifted_sums(sums, shifts)``. That returns the sums that each cluster would have
    if its row of `shifts` were added to each of its points. Growing and refining then measure each cluster from one of
    its own points, and do not call `fit`. Such a loss may read a table too, if ``as_points(table)`` turns that into the
    array of numbers that its other methods get.

    Examples
    --------
    >>> class Squares(tp.SumLoss):
    ...     def statistics(self, rows):
    ...         return np.column_stack([rows[:, 0], rows[:, 0] ** 2])
    ...
    ...     def score(self, sums, sizes):
    ...         return sums[:, 1] - sums[:, 0] ** 2 / sizes
    >>> tp.prune(Z, X, k=3, loss=Squares)
    Cut(k=3, loss=4.666666667)
    """

    reads: str = "raw"
    uses_weights: bool = False
    weights: Any = None

    @default  # noqa: B027
    def fit(self, data: Any) -> None:
        """Learn what depends on all rows, such as their mean, and keep it in attributes. This is optional.

        It is called first, on a copy, so the object that you made never changes.

        Parameters
        ----------
        data : ndarray, sparse matrix or DataFrame
            All rows, in leaf index order.
        """

    @abstractmethod
    def statistics(self, rows: Any) -> Any:
        """What each row adds to its cluster's sums. It must not depend on the other rows of the block.

        Parameters
        ----------
        rows : ndarray, sparse matrix or DataFrame
            A block of rows, in no particular order. Each of the loss's ``leaf_options`` follows as a keyword, with its
            values for these rows. Such a loss works without data too, and `rows` then has no columns.

        Returns
        -------
        array_like or sparse matrix
            One entry for each row along the first axis, of any further shape.
        """

    @abstractmethod
    def score(self, sums: Floats, sizes: Ints) -> ArrayLike:
        """One loss for each cluster of a block: a finite number, or +inf if it cannot be a cluster.

        Parameters
        ----------
        sums : ndarray
            Each cluster's summed statistics, along the first axis. They are dense.
        sizes : ndarray of int
            Each cluster's number of rows, which is 1 or more.
        """

    @default
    def changes(self, statistics: Any, sums: Floats, sizes: Ints) -> ArrayLike:
        """The change in each cluster's score on adding each row, of shape (rows, clusters). This is optional.

        By default each pair is scored. A formula of your own makes ``refine`` and ``predict`` faster, and with many
        thousands of sparse statistics it is the only way.

        Parameters
        ----------
        statistics : ndarray or sparse matrix
            Those of a block of rows, times their weights.
        sums, sizes : ndarray
            Those of the clusters, as in `score`.
        """
        dense = statistics.toarray() if hasattr(statistics, "toarray") else statistics
        before = np.asarray(self.score(sums.copy(), sizes.copy()))
        after = [self.score(dense + each, np.full(len(dense), size + 1)) for each, size in zip(sums, sizes)]
        return np.array(after).T - before

    @default
    @public_call
    def node_losses(self, tree: Tree, data: Any, **chosen: Any) -> Floats:
        """One loss for each node, by node index.

        Parameters
        ----------
        tree : Tree
            The tree whose nodes are to be scored.
        data : array_like, sparse matrix, DataFrame, Series or mapping
            Labelled data is matched as by `Tree.align`, and a plain array is taken to be in leaf index order.
        **chosen
            Values for attributes, as ``choose_options`` gives them. If none are given, the loss chooses them itself.
        """
        (losses,) = score_nodes(tree, [fitted(self, tree, data, chosen or _own_choice(self, tree, data))], "score")
        return losses

    @public_call
    def cluster_losses(self, tree: Tree, data: Any, labels: ArrayLike, **chosen: Any) -> Floats:
        """One loss for each of some clusters, which need not be subtrees.

        Parameters
        ----------
        tree, data, **chosen
            As in `node_losses`.
        labels : array_like of int, of shape (n_leaves,)
            Each leaf's cluster, counted from 0 without a gap, or -1 for none.
        """
        flat = flat_tree(tree, numbered_labels(labels, tree.n_leaves))
        losses = self.node_losses(flat, data, **(chosen or _own_choice(self, tree, data)))
        return np.asarray(losses)[flat.n_leaves : flat.root]

    def _log_priors(self, sizes: Ints, n_leaves: int) -> Floats | None:
        """Return each cluster's term in the prior over partitions; None if the loss is no model."""
        return None


def fitted(loss: SumLoss, tree: Tree, data: Any, chosen: Mapping[str, Any]) -> Fitted:
    """Return a copy of the loss that has the chosen values, and is then fitted to the data."""
    return Fitted(with_attributes(loss, chosen), tree, data)


def can_shift(loss: SumLoss) -> bool:
    """Tell whether the loss lets its rows be measured from any point."""
    has_method = callable(getattr(loss, "shifted_sums", None))
    reads_points = loss.reads == "raw" or converts_tables(loss)
    has_own_values = any(name != "weights" for name in leaf_options_of(loss))
    is_model = loss._log_priors(np.ones(1, np.int64), 1) is not None
    return has_method and reads_points and not has_own_values and not is_model


class Heard(NamedTuple):
    """What models have said of one tree while another loss wrapped them: their choices, by name, and their priors."""

    tree: Tree
    choices: dict[str, list[Any]]
    priors: set[str | None]


def _listener(tree: Tree) -> Heard:
    """Return the record of the loss that is being called on this tree, or else one that nobody reads."""
    heard = running_call().listener
    return heard if heard is not None and heard.tree is tree else Heard(tree, {}, set())


def _own_choice(loss: SumLoss, tree: Tree, data: Any) -> dict[str, Any]:
    """Return what the loss chooses from the data, if it is one that does."""
    choose_options = getattr(loss, "choose_options", None)
    chosen = {} if choose_options is None else choose_options(tree, data)
    for name, value in chosen.items():
        _listener(tree).choices.setdefault(name, []).append(value)
    return chosen


# `ModelLoss`: from marginal likelihoods to losses, and the choice of a model's options.
#
# A *model* gives m(t), the likelihood of the rows under the node t as one cluster, with the cluster's parameters
# integrated out. With n(t) leaves under t, the loss is
#
#     R(t) = -ln m(t) - ln prior(n(t)) + sum(ln m(i)) over the leaves i of t.
#
# That is minus the log odds of "these rows are one cluster" against "each is alone". So the best pruning at alpha = 0
# is the most probable partition that the tree holds.

PARTITION_PRIORS = ("mixture", "tree")
# Two settings tie if their scores differ by less than this, for each leaf.
_TIE = 1e-9


class ModelLoss(SumLoss):
    """The base of a loss that is a statistical model, and so finds k at ``alpha=0``.

    A subclass defines `statistics` and `log_marginal`. The library adds the prior over partitions, and subtracts what
    each row would cost alone, so that a single row has the loss 0. All else is as in `SumLoss`.

    A cut by alpha warns if it has more than 10 clusters, and more than a quarter as many as there are rows. A size
    limit draws a warning, and so does single linkage in the estimator. The gap statistic refuses a model, whose losses
    are negative.

    Attributes
    ----------
    is_model : bool
        It is True, which tells the library that ``alpha=0`` chooses k.
    candidates : mapping
        Values to try for attributes, such as ``{"spread": [1, 0.1, 0.01]}``. Each attribute that is None gets the one
        under which the most probable pruning is the most probable, or of several the first. It is set before `fit`,
        and results hold it in ``chosen``.
    fits_once : bool
        Set it to True if neither `fit` nor `statistics` reads those attributes. All candidates then share one fit and
        one pass over the data.
    partition_prior : {None, "mixture", "tree"}
        An option of every model, whether or not its ``__init__`` names it. Under ``"mixture"``, a cluster of n rows
        has the term ``-ln Gamma(n)``, which pays for choosing among all partitions. Under ``"tree"``, each cluster
        costs ln N, in a tree of N leaves. That is only for a tree that was not built from this data, such as a
        taxonomy, or for a sequence. None is ``"mixture"``, with a warning on a cut by alpha of such a tree.

    References
    ----------
    Heller and Ghahramani, "Bayesian hierarchical clustering" (2005).

    Examples
    --------
    >>> from scipy.special import betaln
    >>> class Coins(tp.ModelLoss):
    ...     def statistics(self, rows):
    ...         return rows  # heads and tails
    ...
    ...     def log_marginal(self, sums, sizes):
    ...         return betaln(1 + sums[:, 0], 1 + sums[:, 1])
    >>> tosses = [[19, 1], [2, 18], [18, 2], [1, 19], [3, 17]]
    >>> tp.prune(Z, tosses, loss=Coins, alpha=0).labels.tolist()
    [0, 1, 0, 1, 1]
    """

    is_model = True
    candidates: ClassVar[Mapping[str, Sequence[Any]]] = {}
    fits_once: bool = False
    partition_prior: str | None = None

    @abstractmethod
    def log_marginal(self, sums: Floats, sizes: Ints) -> ArrayLike:
        """ln m for each cluster of a block: the likelihood of its rows, with the cluster's parameters integrated out.

        A factor that belongs to one row, and is the same under all candidates, may be left out. A cluster with -inf
        is ruled out.

        Parameters
        ----------
        sums, sizes : ndarray
            As in `score`.
        """

    def score(self, sums: Floats, sizes: Ints) -> ArrayLike:
        """Minus `log_marginal`. It lacks the terms that the library adds, and so does `changes`.

        Parameters
        ----------
        sums, sizes : ndarray
            As in `SumLoss.score`.
        """
        return -np.asarray(self.log_marginal(sums, sizes))

    @public_call
    def node_log_marginals(self, tree: Tree, data: Any, settings: Sequence[Mapping[str, Any]]) -> Floats:
        """ln m with a row for each setting, and a column for each node. Override it if you have a faster way.

        Parameters
        ----------
        tree, data
            As in `node_losses`, except that with ``reads = "table"`` the data is always a DataFrame in leaf order.
        settings : sequence of mappings
            Each has a value for every attribute that `candidates` names.
        """
        if not self.fits_once:
            return np.vstack([score_nodes(tree, [fitted(self, tree, data, each)], "log_marginal") for each in settings])
        shared = fitted(self, tree, data, settings[0])
        return score_nodes(tree, [shared.varied(each) for each in settings], "log_marginal")

    @public_call
    def choose_options(self, tree: Tree, data: Any) -> dict[str, Any]:
        """The best of the `candidates`, for those attributes that are None.

        Parameters
        ----------
        tree, data
            As in `node_losses`.
        """
        open_names = [name for name, value in _setting_of(self).items() if value is None]
        if not open_names:
            return {}
        lists = [self.candidates[name] for name in open_names]
        if not all(np.iterable(values) and not isinstance(values, str) and len(values) for values in lists):
            raise MethodError(f"{type(self).__name__}.candidates must have a list of one value or more for each name.")
        choices = [dict(zip(open_names, values)) for values in product(*lists)]

        log_priors = self._log_priors(tree.sizes, tree.n_leaves)
        by_choice = _checked_log_marginals(self, tree, data, [_setting_of(self) | choice for choice in choices])
        scores = np.array([_least_total(-each - log_priors, tree.parents, tree.n_leaves) for each in by_choice])
        is_best = scores <= scores.min() + _TIE * tree.n_leaves
        return choices[int(is_best.argmax())]

    @public_call
    def node_losses(self, tree: Tree, data: Any, **chosen: Any) -> Floats:
        """One loss for each node, by node index: minus the log odds that its rows are one cluster.

        Parameters
        ----------
        tree, data, **chosen
            As in `SumLoss.node_losses`.
        """
        _listener(tree).priors.add(self.partition_prior)
        loss = with_attributes(self, chosen or _own_choice(self, tree, data))
        (together,) = _checked_log_marginals(loss, tree, data, [_setting_of(loss)])
        alone = tree.accumulate(_baseline(together[: tree.n_leaves]))
        return alone - together - loss._log_priors(tree.sizes, tree.n_leaves)

    def _log_priors(self, sizes: Ints, n_leaves: int) -> Floats:
        from scipy.special import gammaln

        prior = "mixture" if self.partition_prior is None else self.partition_prior
        if one_of("partition_prior", prior, PARTITION_PRIORS) == "mixture":
            # The prior of the Chinese restaurant process.
            return gammaln(sizes)
        return (sizes - 1).astype(np.float64) * math.log(n_leaves)


def _setting_of(loss: ModelLoss) -> dict[str, Any]:
    return {name: getattr(loss, name, None) for name in loss.candidates}


def losses_of_scores(fitted: Fitted, tree: Tree, scores: Floats) -> Floats:
    """Return the nodes' losses as their scores define them. For a model, the library's terms are added."""
    log_priors = fitted.loss._log_priors(tree.sizes, tree.n_leaves)
    if log_priors is None:
        return scores
    return scores + tree.accumulate(_baseline(-scores[: tree.n_leaves])) - log_priors


def _baseline(log_marginals_of_rows: Floats) -> Floats:
    """Return each row's term in R. One that is ruled out as a cluster of its own has none."""
    return np.where(log_marginals_of_rows == -np.inf, 0, log_marginals_of_rows)


def _checked_log_marginals(loss: ModelLoss, tree: Tree, data: Any, settings: list[dict[str, Any]]) -> Floats:
    is_own_way = type(loss).node_log_marginals is not ModelLoss.node_log_marginals
    method = f"{type(loss).__name__}.{'node_log_marginals' if is_own_way else 'log_marginal'}"
    if loss.reads == "table":
        # A direct call may bring the data in any form.
        data = as_frame(data, tree)
    values = as_floats(loss.node_log_marginals(tree, data, settings), f"What {method} returned")
    expected = (len(settings), tree.n_nodes)
    if values.shape != expected:
        raise MethodError(f"{method} gave the shape {values.shape}, and not {expected}: settings by nodes.")
    if not values.max() < np.inf:
        setting, node = np.argwhere(~(values < np.inf))[0]
        raise MethodError(
            f"{method} gave {values[setting, node]} at node {show(tree.keys[node])}, which has "
            f"{tree.sizes[node]:,} of the rows. It must be finite, or -inf."
        )
    return values


@kernel
def _least_total(costs: Floats, parents: Ints, n_leaves: int) -> float:
    """Return the least summed cost of any pruning."""
    if_opened = np.zeros(len(costs))
    if_opened[:n_leaves] = math.inf
    for node in range(len(costs) - 1):
        if_opened[parents[node]] += min(costs[node], if_opened[node])
    return min(costs[-1], if_opened[-1])
