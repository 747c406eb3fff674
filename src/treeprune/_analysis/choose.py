"""`choose_k`: cut one tree at each size, score the cuts, and take the best."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._building.build import metric_for_tree, refuse_tree_as_points, tree_of_points
from .._building.linkages import LinkageInput
from .._data.distances import Distances
from .._data.integers import with_exact_integers
from .._data.points import Points, all_rows, with_vectors_spread
from .._data.table_metrics import is_table_metric
from .._engine.cut import Cut, warn_if_ruled_out
from .._plugins.interfaces import TreeInput
from .._pruning.adapt import as_tree
from .._pruning.prune import Method
from .._support.arguments import one_of, whole_number
from .._support.arrays import Array, Floats, Ints, is_sparse
from .._support.call import public_call
from .._support.errors import NoSuchCut, TreePruneError
from .._support.frozen import Frozen
from .._support.memory import jobs_on_this_machine
from .._support.messages import message
from .._support.printing import html_table
from .._support.types import Data, Whole
from .._trees.matching import as_table
from .._trees.tree import Tree, with_names_of_rows
from .._warnings import warn_if_largest_k_is_chosen, warn_of_unscored_sizes
from . import criteria
from .criteria import silhouette_widths
from .resampling import Trials
from .subsets import holds_weights


@public_call
def choose_k(
    data: Data,
    *,
    linkage: LinkageInput | TreeInput = "average",
    criterion: str = "gap",
    k_max: Whole = 10,
    n_refs: Whole = 50,
    reference: str = "pca",
    rule: str = "guarded",
    seed: Whole | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **prune_arguments: Any,
) -> Choice:
    """Build a tree, and choose its number of clusters. Warns if the choice is the largest size tried.

    Parameters
    ----------
    data : array_like, sparse matrix or DataFrame
        One row for each point. The silhouette also takes distances, with ``metric="precomputed"``.
    linkage : str, callable or tree
        A name that `build_tree` takes, or a function from data to a tree. The silhouette also takes a ready tree.
        For ``n_neighbors``, pass ``functools.partial(tp.build_tree, linkage="neighbors", n_neighbors=30)``.
    criterion : {"gap", "silhouette"}
        How each k is scored: by the gap statistic, or by the mean silhouette width. The silhouette starts at k
        = 2, and takes the largest score.
    k_max : int
        The largest size to try; no more than n - 1 is tried.
    n_refs : int
        The number of reference sets for the gap.
    reference : {"pca", "box"}
        The reference sets are uniform in the data's bounding box. This says whether the box lies along the
        principal axes or along the features.
    rule : {"guarded", "global-se", "first-se", "max"}
        How k is read from the gaps. ``"global-se"`` takes the least k within a standard error of the largest
        gap. ``"guarded"`` does so too, but answers 1 unless that gap exceeds the one at k = 1 by 2.5 standard
        errors. ``"first-se"`` takes the first k whose gap is no more than a standard error below the next one.
        ``"max"`` takes the largest gap.
    seed : int or numpy.random.Generator, optional
        It seeds the reference sets. The same seed gives the same result for any `n_jobs` and any joblib back
        end.
    n_jobs : int, optional
        How many reference sets are worked on at once. None is one, unless a joblib context says otherwise, and
        -1 uses all cores.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a notebook.
    **prune_arguments
        Arguments of `prune` that say how each tree is cut, such as ``loss``, ``strategy`` and their options. A
        ``metric`` builds the tree too. ``k``, ``alpha``, ``height`` and ``weights`` are refused, and the gap
        also refuses ``min_size``.

    Returns
    -------
    Choice

    Notes
    -----
    The gap is that of Tibshirani, Walther and Hastie (2001), whose own rule is ``"first-se"``; that does poorly with
    ``wss``. Ge and Tibshirani use ``"max"``. Its standard error is the standard deviation of the reference sets' log
    losses, times ``sqrt(1 + 1 / n_refs)``. ``max_size`` applies to the data, but not to the reference sets. A loss of
    exactly 0, as with duplicate points, counts as ``2 ** -52`` times the least positive loss, so that the gap is large
    but finite.

    A point that is alone in its cluster, or set aside, has the silhouette width 0. The error is the widths' standard
    deviation over the root of their number.

    A size for which the strategy has no cut is not scored. With ``if_skipped="larger"`` or ``"smaller"``, the next cut
    that way is scored in its place. If that cut is chosen, ``k`` is its real number of clusters.

    Examples
    --------
    >>> tp.choose_k([0, 1, 2, 3, 50, 51, 52, 53, 100, 101, 102, 103], seed=0)
    Choice(k=3, criterion='gap')
    """
    is_gap = one_of("criterion", criterion, ("gap", "silhouette")) == "gap"
    one_of("reference", reference, ("pca", "box"))
    one_of("rule", rule, criteria.RULES)
    k_min = 1 if is_gap else 2
    k_max = whole_number("k_max", k_max, least=k_min)
    trials = Trials("reference sets", seed=seed, n_jobs=n_jobs, progress=progress)
    n_refs = whole_number("n_refs", n_refs, least=2)
    if not isinstance(linkage, str) and not callable(linkage):
        linkage = as_tree(linkage)
    method = _make_method(prune_arguments)

    if isinstance(data, Tree) or not method.precomputed:
        refuse_tree_as_points(data)
    if is_gap:
        _require_fit_for_gap(method, linkage)
        points = _points_for_gap(data, method)
    n_points = _count_points(data, linkage, method.precomputed)
    _refuse_weights(prune_arguments, method, n_points)
    if n_points < 3:
        raise TreePruneError(f"Choosing k takes 3 points or more; got {n_points}.")
    sizes = list(range(k_min, min(k_max, n_points - 1) + 1))

    metric = metric_for_tree(method, data, linkage)
    if is_gap:
        # The data's own tree shows whether there is room for all that will be built together.
        n_parallel_trees = min(jobs_on_this_machine(n_jobs), n_refs)
        rows = _rows_for_gap(method, points, data)
        tree = tree_of_points(rows, linkage, metric, n_jobs=n_parallel_trees)
        cuts = _cuts_of(method, with_names_of_rows(tree, data), rows, sizes)
        observed = criteria.log_losses(np.array([cut.loss for cut in cuts.values()]), "the data")
        # The limit says which of the data's cuts may be chosen. Noise that cannot meet it is no reason to drop one.
        unlimited = _make_method(prune_arguments | {"max_size": None})
        find_cuts = partial(_find_cuts, unlimited, linkage, metric)
        box = criteria.Box.around(points, reference)
        expected = criteria.reference_log_losses(find_cuts, box, list(cuts), trials, n_refs)
        choice = _choose_by_gap(cuts, observed, expected, rule)
    else:
        cuts = _find_cuts(method, linkage, metric, data, sizes)
        choice = _choose_by_silhouette(cuts, data, metric, progress)

    warn_if_ruled_out(choice.cut, method.strategies[0].title, None, method.min_size)
    warn_if_largest_k_is_chosen(choice.k, k_max, n_points)
    return choice


def _points_for_gap(data: Any, method: Method) -> Floats:
    try:
        return all_rows(Points(data))
    except TreePruneError as error:
        if not is_table_metric(method.metric):
            raise
        template = 'The gap statistic draws points of numbers without gaps. Pass `criterion="silhouette"`.'
        raise TreePruneError(message(template)) from error


def _choose_by_gap(cuts: dict[int, Cut], observed: Floats, expected: Floats, rule: str) -> Choice:
    """Choose among the cuts by the gap between their log losses and those of the reference sets.

    `expected` has a row for each reference set and a column for each cut, with NaN where a set has no such cut.
    """
    ks = np.array(list(cuts))
    is_scored = ~np.isnan(expected).any(axis=0)
    if not is_scored.any():
        raise NoSuchCut(message("No k has a cut both in the data and in every reference set. Raise `k_max`."))
    if not is_scored.all():
        warn_of_unscored_sizes(ks[~is_scored])
    ks = ks[is_scored]
    expected = expected[:, is_scored]

    n_refs = len(expected)
    gaps = expected.mean(axis=0) - observed[is_scored]
    errors = expected.std(axis=0) * np.sqrt(1 + 1 / n_refs)
    best = criteria.apply_rule(rule, gaps, errors)
    return Choice(cut=cuts[ks[best]], ks=ks, scores=gaps, errors=errors, criterion="gap")


def _choose_by_silhouette(cuts: dict[int, Cut], data: Any, metric: Any, progress: bool | None) -> Choice:
    """Choose the cut with the largest mean silhouette width."""
    ks = np.array([k for k, cut in cuts.items() if cut.k > 1])
    if len(ks) == 0:
        raise NoSuchCut(message("Every size was rounded down to 1, which has no silhouette. Raise `k_max`."))
    candidates = [cuts[k] for k in ks]
    distances = Distances(data, metric, candidates[0].tree)
    widths = silhouette_widths(distances, candidates, progress)
    if not widths.any():
        raise TreePruneError("Every silhouette width is 0, as when all points are equal, so no k is best.")

    scores = widths.mean(axis=1)
    errors = widths.std(axis=1, ddof=1) / np.sqrt(distances.n_points)
    best = int(np.argmax(scores))
    return Choice(cut=candidates[best], ks=ks, scores=scores, errors=errors, criterion="silhouette")


def _find_cuts(method: Method, linkage: Any, metric: Any, data: Any, ks: list[int]) -> dict[int, Cut]:
    """Build the data's tree, and return its cuts."""
    return _cuts_of(method, tree_of_points(data, linkage, metric), data, ks)


def _cuts_of(method: Method, tree: Tree, data: Any, ks: list[int]) -> dict[int, Cut]:
    """Return the cut of each size that has one. If none has, the last one's error says why."""
    solver = method.solve(tree, data)
    cuts = {}
    for k in ks:
        try:
            cuts[k] = solver.cut({"k": k})
        except NoSuchCut as error:
            if k == ks[-1] and not cuts:
                reason = message("No k from {} to {} has a cut: {}", ks[0], k, error)
                raise NoSuchCut(reason, smaller=error.smaller, larger=error.larger) from None
    return cuts


def _make_method(prune_arguments: dict[str, Any]) -> Method:
    """Return the `Method` that the arguments describe, which must leave the choice of k to the caller."""
    for name in ("k", "alpha", "height"):
        if name in prune_arguments:
            template = "choose_k picks the cut itself, so it takes no `{}`. To bound it, pass `k_max`."
            raise TreePruneError(message(template, name))
    method = Method.for_new_trees(prune_arguments)
    if method.strategies[0].can.picks_k:
        raise TreePruneError(message("{} picks its own k. Use `prune`.", method.strategies[0].title))
    return method


def _require_fit_for_gap(method: Method, linkage: Any) -> None:
    """Refuse what cannot be applied to the reference sets as it is to the data."""
    if method.loss is not None and method.loss.can.is_model:
        template = (
            "The gap statistic takes the logarithm of the loss, and that of {!r} is negative. "
            "This loss finds k itself: use `prune` with `alpha=0`."
        )
        raise TreePruneError(message(template, method.loss.name))
    if method.min_size is not None:
        raise _unfit_for_gap_error("`min_size`: what is set aside costs nothing, so the losses cannot be compared")
    if isinstance(linkage, Tree):
        raise _unfit_for_gap_error("a ready tree: it builds new trees")
    if method.precomputed:
        raise _unfit_for_gap_error("precomputed distances: it draws reference points")
    for plugin in (method.loss, method.penalty):
        if plugin is not None and any(part.can.form == "numbers" for part in plugin.parts):
            raise _unfit_for_gap_error(f"a {plugin.kind} given as numbers: it builds new trees")


def _unfit_for_gap_error(obstacle: str) -> TreePruneError:
    return TreePruneError(message(f'The gap statistic cannot take {obstacle}. Use `criterion="silhouette"`.'))


def _rows_for_gap(method: Method, points: Floats, data: Any) -> Array:
    """Return the data as dense rows: `points`, unless a function as the metric would find its integers rounded."""
    plugins = [plugin for plugin in (method.loss, *method.strategies) if plugin is not None]
    metrics = [method.metric] + [plugin.can.metric for plugin in plugins]
    if not any(callable(metric) for metric in metrics):
        return points
    table = as_table(data, "The data")
    if is_sparse(table):
        return with_exact_integers(points, table.toarray())
    spread = with_vectors_spread(table)
    if spread is not table:
        return with_exact_integers(points, spread)
    return with_exact_integers(points, data)


def _count_points(data: Any, linkage: Any, precomputed: bool) -> int:
    if isinstance(linkage, Tree):
        return linkage.n_leaves
    if precomputed:
        return Distances(data, "precomputed").n_points
    return as_table(data, "data").shape[0]


def _refuse_weights(prune_arguments: dict[str, Any], method: Method, n_points: int) -> None:
    """Refuse weights for the points, whether they are an option or are held by the loss or the penalty."""
    is_option = prune_arguments.get("weights") is not None
    if is_option or holds_weights([method.loss, method.penalty], n_points):
        template = "`choose_k` takes no weights: neither criterion would count them. Repeat the rows instead."
        raise TreePruneError(message(template))


# The `Choice`, which `choose_k` returns.


class Choice(Frozen):
    """The result of `choose_k`.

    Attributes
    ----------
    k : int
        The number of clusters of `cut`.
    cut : Cut
    ks, scores, errors : ndarray
        Each size that was scored, its gap or mean silhouette width, and the standard error of that.
    criterion : str
    """

    k: int
    cut: Cut
    ks: Ints
    scores: Floats
    errors: Floats
    criterion: str

    _comes_from = "A Choice comes from choose_k."

    def __init__(self, *, cut: Cut, ks: Ints, scores: Floats, errors: Floats, criterion: str) -> None:
        self._hold(k=cut.k, cut=cut, ks=ks, scores=scores, errors=errors, criterion=criterion)

    def __repr__(self) -> str:
        return f"Choice(k={self.k}, criterion={self.criterion!r})"

    def to_frame(self) -> Any:
        """A DataFrame indexed by k, with each size's ``score`` and the standard ``error`` of that."""
        import pandas as pd

        return pd.DataFrame({"score": self.scores, "error": self.errors}, index=pd.Index(self.ks, name="k"))

    def _repr_html_(self) -> str:
        return html_table(repr(self), [("k", self.ks), (self.criterion, self.scores), ("error", self.errors)])
