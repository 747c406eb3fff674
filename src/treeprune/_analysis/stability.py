"""`stability`: whether each cluster comes back when a part of the rows is left out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._building.build import metric_for_tree
from .._building.linkages import LinkageInput
from .._engine.cut import Cut
from .._pruning.prune import Method, require_request
from .._support.arguments import cut_request, real_number, whole_number
from .._support.arrays import Floats, Ints
from .._support.call import public_call
from .._support.errors import NoSuchCut, TreePruneError, count_of
from .._support.frozen import Frozen
from .._support.memory import jobs_on_this_machine
from .._support.messages import message
from .._support.printing import html_table, text_table
from .._support.types import Data, Metric, Whole
from .._warnings import warn_if_subsets_have_other_k, warn_of_subsets_without_cut
from .resampling import Trials
from .subsets import Builder, Subsets, as_rows, require_method_for_subsets, shrunk_limits, take_rows

_NO_MATCH = -2


@public_call
def stability(
    data: Data,
    *,
    linkage: LinkageInput = "average",
    metric: Metric | None = None,
    n_neighbors: int | None = None,
    n_resamples: Whole = 100,
    share: float = 0.8,
    seed: Whole | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **prune_arguments: Any,
) -> Stability:
    """Cluster the data, and then random subsets of it, to see how well each cluster comes back.

    A cluster's match in a subset is the subset's cluster with the greatest Jaccard index to its members there. The
    index is 0 if there is none, and a subset with none of its members does not count for it. A stable cluster need
    not be a real one.

    Parameters
    ----------
    data : array_like, sparse matrix or DataFrame
        One row for each point; or distances, with ``metric="precomputed"``.
    linkage : str or callable
        A name that `build_tree` takes, or a function from data to a tree.
    metric : str or callable, optional
        It builds the trees, and goes to the loss if that takes one. It makes ``pairwise`` the default loss.
    n_neighbors : int, optional
        As in `build_tree`.
    n_resamples : int
        The number of subsets. One that has no cut as requested is left out, with a warning.
    share : float
        Each subset has ``round(share * n)`` distinct rows.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same result for any `n_jobs` and any joblib back end.
    n_jobs : int, optional
        How many subsets are worked on at once. None is one, unless a joblib context says otherwise, and -1 uses
        all cores.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a notebook.
    **prune_arguments
        Arguments of `prune`, such as ``k`` and ``loss``. Size limits shrink with `share`, and an option with a
        value for each row is subsampled. ``alpha`` and ``height`` stay as they are, so there is a warning if the
        subsets' median k is not the whole's.

    Returns
    -------
    Stability

    References
    ----------
    Hennig, "Cluster-wise assessment of cluster stability" (2007).

    Examples
    --------
    >>> tp.stability([0, 1, 2, 3, 50, 51, 52, 53], k=2, seed=0).jaccard.tolist()
    [1.0, 1.0]
    """
    trials = Trials("subsets", seed=seed, n_jobs=n_jobs, progress=progress)
    seeds = trials.seeds(whole_number("n_resamples", n_resamples))
    if not 0 < real_number("share", share) <= 1:
        raise TreePruneError(f"share must be above 0, and 1 at most; got {share}.")
    arguments = {**prune_arguments, "metric": metric}
    request = cut_request(arguments.pop("k", None), arguments.pop("alpha", None), arguments.pop("height", None))
    method = Method.for_new_trees(arguments)
    require_request(method, request)

    # The whole data's tree shows whether there is room for all that will be built together.
    builder = Builder.checked("stability", linkage, metric_for_tree(method, data, linkage), n_neighbors)
    tree = builder.tree(data, n_jobs=min(jobs_on_this_machine(n_jobs), len(seeds)))
    require_method_for_subsets("stability", method, tree, arguments)
    cut = method.cut(tree, data, request)
    n_rows = round(share * tree.n_leaves)
    if n_rows < 2:
        raise TreePruneError(f"A subset needs 2 rows or more, and share={share} of {tree.n_leaves} gives {n_rows}.")

    table = as_rows(data, method.precomputed)
    is_square = not method.precomputed and table.shape == (tree.n_leaves, tree.n_leaves)
    methods = Subsets(arguments | shrunk_limits(method.min_size, method.max_size, share), method, tree, is_square)

    def subsets() -> Iterator[tuple[Any, ...]]:
        subset_method = None
        for each_seed in seeds:
            rows = np.sort(np.random.default_rng(each_seed).choice(tree.n_leaves, n_rows, replace=False))
            if subset_method is None or methods.depends_on_rows:
                subset_method = methods.method_for(rows)
            yield builder, subset_method, request, table, rows

    tally = _Tally(cut)
    with trials.reporting():
        tally.add_all(trials.run(_cut_subset, subsets(), len(seeds)))
    return tally.result(asks_for_k="k" in request)


class _Subset(NamedTuple):
    """What came of one subset. Without a cut it has no labels, and `why_no_cut` instead."""

    rows: Ints
    labels: Ints | None
    why_no_cut: NoSuchCut | None


def _cut_subset(builder: Builder, method: Method, request: dict[str, Any], table: Any, rows: Ints) -> _Subset:
    data = take_rows(table, rows, method.precomputed)
    try:
        cut = method.cut(builder.tree(data), data, request)
    except NoSuchCut as error:
        return _Subset(rows, labels=None, why_no_cut=error)
    except TreePruneError as error:
        raise TreePruneError(message("On a subset of {} rows: {}", len(rows), error)) from error
    return _Subset(rows, cut.labels, why_no_cut=None)


class _Tally:
    """Adds up, over the subsets, how well each cluster and each leaf came back."""

    def __init__(self, cut: Cut) -> None:
        self._cut = cut
        self._jaccard_sums = np.zeros(cut.k)
        self._times_cluster_drawn = np.zeros(cut.k, np.int64)
        self._times_leaf_matched = np.zeros(cut.tree.n_leaves, np.int64)
        self._times_leaf_drawn = np.zeros(cut.tree.n_leaves, np.int64)
        self._ks: list[int] = []
        self._failures: list[NoSuchCut] = []

    def add_all(self, subsets: Iterable[_Subset]) -> None:
        for subset in subsets:
            if subset.why_no_cut is not None:
                # Its traceback would keep the subset's data alive.
                self._failures.append(subset.why_no_cut.with_traceback(None))
            if subset.labels is not None:
                self._add(subset.rows, subset.labels)

    def _add(self, rows: Ints, new_labels: Ints) -> None:
        old_labels = self._cut.labels[rows]
        old_sizes = np.bincount(old_labels + 1, minlength=self._cut.k + 1)[1:]
        new_sizes = np.bincount(new_labels + 1)[1:]
        matches, indices = _best_matches(old_labels, new_labels, old_sizes, new_sizes)
        self._jaccard_sums += indices
        self._times_cluster_drawn += old_sizes > 0
        # The spare last match is for the leaves that are set aside.
        self._times_leaf_matched[rows] += new_labels == np.append(matches, _NO_MATCH)[old_labels]
        self._times_leaf_drawn[rows] += old_labels >= 0
        self._ks.append(len(new_sizes))

    def result(self, asks_for_k: bool) -> Stability:
        n_resamples = len(self._ks) + len(self._failures)
        if not self._ks:
            raise NoSuchCut(message("None of the {} subsets has such a cut: {}", n_resamples, self._failures[0]))
        if self._failures:
            warn_of_subsets_without_cut(len(self._failures), n_resamples, self._failures[0])
        if not asks_for_k:
            warn_if_subsets_have_other_k(float(np.median(self._ks)), self._cut.k)
        with np.errstate(invalid="ignore"):
            return Stability(
                cut=self._cut,
                jaccard=self._jaccard_sums / self._times_cluster_drawn,
                confidence=self._times_leaf_matched / self._times_leaf_drawn,
                n_resamples=n_resamples,
                n_without_cut=len(self._failures),
            )


def _best_matches(old_labels: Ints, new_labels: Ints, old_sizes: Ints, new_sizes: Ints) -> tuple[Ints, Floats]:
    """Return each old cluster's best new one, or of several the first, and the Jaccard index of the two."""
    # Only the pairs that overlap are counted. A table of all pairs could be huge.
    is_in_both = (old_labels >= 0) & (new_labels >= 0)
    n_new = max(1, len(new_sizes))
    pairs, overlaps = np.unique((old_labels * n_new + new_labels)[is_in_both], return_counts=True)
    old, new = np.divmod(pairs, n_new)
    indices = overlaps / (old_sizes[old] + new_sizes[new] - overlaps)

    ranking = np.lexsort((-indices, old))
    matched, first_places = np.unique(old[ranking], return_index=True)
    best = ranking[first_places]
    matches = np.full(len(old_sizes), _NO_MATCH)
    matches[matched] = new[best]
    best_indices = np.zeros(len(old_sizes))
    best_indices[matched] = indices[best]
    return matches, best_indices


# The `Stability`, which `stability` returns.


class Stability(Frozen):
    """The result of `stability`. It prints as a table.

    Attributes
    ----------
    cut : Cut
        The cut of the whole data.
    jaccard : ndarray of shape (k,)
        Each cluster's mean Jaccard index to its match; NaN if no subset held any of its leaves.
    confidence : ndarray of shape (n_leaves,)
        For each leaf, the share of the subsets that held it in which it lay in its cluster's match; NaN if it is
        set aside, or was never drawn.
    n_resamples : int
        The number of subsets that were drawn.
    n_without_cut : int
        How many of those had no cut as requested, and so count for nothing.
    """

    cut: Cut
    jaccard: Floats
    confidence: Floats
    n_resamples: int
    n_without_cut: int

    _comes_from = "A Stability comes from stability."

    def __init__(self, *, cut: Cut, jaccard: Floats, confidence: Floats, n_resamples: int, n_without_cut: int) -> None:
        self._hold(
            cut=cut, jaccard=jaccard, confidence=confidence, n_resamples=n_resamples, n_without_cut=n_without_cut
        )

    def to_frame(self) -> Any:
        """A DataFrame with each cluster's ``size`` and ``jaccard``, by label."""
        import pandas as pd

        columns = {"size": self.cut.sizes, "jaccard": self.jaccard}
        return pd.DataFrame(columns, index=pd.RangeIndex(self.cut.k, name="cluster"))

    def _subsets_used(self) -> str:
        if self.n_without_cut == 0:
            return count_of(self.n_resamples, "subset")
        n_used = self.n_resamples - self.n_without_cut
        return f"{n_used:,} of {self.n_resamples:,} subsets; the others had no such cut"

    def __str__(self) -> str:
        rows = [("cluster", "size", "jaccard")]
        for label, (size, index) in enumerate(zip(self.cut.sizes, self.jaccard)):
            rows.append((str(label), f"{size:,}", "-" if np.isnan(index) else f"{index:.3f}"))
        table = text_table(rows)
        if self.n_without_cut:
            return f"{table}\nFrom {self._subsets_used()}."
        return table

    def __repr__(self) -> str:
        return f"Stability(k={self.cut.k}, {self._subsets_used()})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return html_table(
            repr(self), [("cluster", range(self.cut.k)), ("size", self.cut.sizes), ("jaccard", self.jaccard)]
        )
