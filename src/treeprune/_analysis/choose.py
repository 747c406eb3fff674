"""`choose_k`."""

from __future__ import annotations

from functools import partial
from inspect import signature
from itertools import islice
from operator import length_hint
from typing import Any

import numpy as np

from .._building.build import refuse_tree_as_points, tree_of_points
from .._building.linkages import LinkageInput
from .._data.distances import Distances
from .._data.integers import with_exact_integers
from .._data.points import Points, all_rows
from .._data.vectors import with_vectors_spread
from .._engine.cut import Cut
from .._plugins.interfaces import TreeInput
from .._plugins.loss_forms import GivenNumbers
from .._pruning.adapt import as_tree
from .._pruning.method import Method
from .._support.arguments import one_of, whole_number
from .._support.arrays import Array, Floats, Ints
from .._support.errors import NoSuchCut, TreePruneError, show, show_some, warn
from .._support.foreign import is_sparse
from .._support.frozen import Frozen, frozen
from .._support.memory import jobs_on_this_machine
from .._support.messages import message
from .._support.types import Data
from .._trees.matching import as_table, is_labelled
from .._trees.tree import Tree
from .._warnings.ruled_out import warn_if_infinite
from . import gap
from .silhouette import silhouette_widths

_SETTINGS = ("loss", "penalty", "min_size", "max_size", "if_skipped")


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

    def __init__(self) -> None:
        raise TypeError("A Choice comes from choose_k.")

    def __repr__(self) -> str:
        return f"Choice(k={self.k}, criterion={self.criterion!r})"


def choose_k(
    data: Data,
    *,
    linkage: LinkageInput | TreeInput = "average",
    criterion: str = "gap",
    k_max: int = 10,
    n_refs: int = 50,
    reference: str = "pca",
    rule: str = "guarded",
    seed: int | np.random.Generator | None = None,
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

    Examples
    --------
    >>> tp.choose_k([0, 1, 2, 3, 50, 51, 52, 53, 100, 101, 102, 103], seed=0)
    Choice(k=3, criterion='gap')
    """
    is_gap = one_of("criterion", criterion, ("gap", "silhouette")) == "gap"
    one_of("reference", reference, ("pca", "box"))
    one_of("rule", rule, gap.RULES)
    k_max = whole_number("k_max", k_max, least=1 if is_gap else 2)
    seeds = _seeds(seed, whole_number("n_refs", n_refs, least=2))
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise TreePruneError(
            message("`n_jobs` must be a whole number other than 0 (-1 is all cores); got {}.", show(n_jobs))
        )
    linkage = linkage if isinstance(linkage, str) or callable(linkage) else as_tree(linkage)
    method = _method(prune_arguments)
    if isinstance(data, Tree) or not method.precomputed:
        refuse_tree_as_points(data)
    if is_gap:
        _require_fit_for_gap(method, linkage)
        points = all_rows(Points(data))
        data = _rows_for_gap(method, points, data)
    if isinstance(linkage, Tree):
        n_points = linkage.n_leaves
    else:
        n_points = Distances(data, "precomputed").n_points if method.precomputed else as_table(data, "data").shape[0]
    if prune_arguments.get("weights") is not None or _holds_weights([method.loss, method.penalty], n_points):
        raise TreePruneError(
            message("`choose_k` takes no weights: neither criterion would count them. Repeat the rows instead.")
        )
    if n_points < 3:
        raise TreePruneError(f"Choosing k takes 3 points or more; got {n_points}.")

    asked = list(range(1 if is_gap else 2, min(k_max, n_points - 1) + 1))
    # The data's own tree shows whether there is room for all that will be built together.
    at_once = min(jobs_on_this_machine(n_jobs), n_refs) if is_gap else 1
    found = {k: cut for k, cut in _cuts(method, linkage, at_once, data, asked).items() if is_gap or cut.k > 1}
    if not found:
        raise NoSuchCut(message("Every size was rounded down to 1, which has no silhouette. Raise `k_max`."))
    ks, cuts = np.array(list(found)), list(found.values())
    if is_gap:
        observed = gap.log_losses(np.array([cut.loss for cut in cuts]), "the data")
        # The limit says which of the data's cuts may be chosen. Noise that cannot meet it is no reason to drop one.
        unlimited = partial(_cuts, _method(prune_arguments | {"max_size": None}), linkage, 1)
        expected = gap.reference_log_losses(
            unlimited, gap.Box.around(points, reference), seeds, list(found), n_jobs, progress
        )
        usable = ~np.isnan(expected).any(axis=0)
        if not usable.any():
            raise NoSuchCut(message("No k has a cut both in the data and in every reference set. Raise `k_max`."))
        if not usable.all():
            warn(f"k = {show_some(ks[~usable])} could not be scored: some reference sets have no cut of that size.")
        ks, expected = ks[usable], expected[:, usable]
        scores = expected.mean(axis=0) - observed[usable]
        errors = expected.std(axis=0) * np.sqrt(1 + 1 / len(seeds))
        best = gap.apply_rule(rule, scores, errors)
    else:
        widths = silhouette_widths(Distances(data, method.metric, cuts[0].tree), cuts, progress)
        if not widths.any():
            raise TreePruneError("Every silhouette width is 0, as when all points are equal, so no k is best.")
        scores, errors = widths.mean(axis=1), widths.std(axis=1, ddof=1) / np.sqrt(n_points)
        best = int(np.argmax(scores))

    cut = found[ks[best]]
    warn_if_infinite(cut.loss, method.strategies[0].title)
    if cut.k >= asked[-1]:
        advice = "Raise `k_max`: a larger k may be better." if k_max < n_points - 1 else "It tries n - 1 at most."
        warn(message("choose_k chose k={}, the largest that it tried under `k_max={}`. " + advice, cut.k, k_max))
    return frozen(Choice, k=cut.k, cut=cut, ks=ks, scores=scores, errors=errors, criterion=criterion)


def _rows_for_gap(method: Method, points: Floats, data: Any) -> Array:
    """Return the data as dense rows: `points`, unless a function as the metric would find its integers rounded."""
    metrics = [plugin.can.metric for plugin in (method.loss, *method.strategies) if plugin]
    if not any(map(callable, [method.metric, *metrics])):
        return points
    table = as_table(data, "The data")
    if is_sparse(table):
        return with_exact_integers(points, table.toarray())
    if (spread := with_vectors_spread(table)) is not table:
        return with_exact_integers(points, spread)
    return with_exact_integers(points, data)


def _cuts(method: Method, linkage: Any, trees_at_once: int, data: Any, ks: list[int]) -> dict[int, Cut]:
    """Sizes that have no cut are left out. If that is all of them, the last one's error says why."""
    solver = method.solve(tree_of_points(data, linkage, method.metric, n_jobs=trees_at_once), data)
    cuts = {}
    for k in ks:
        try:
            cuts[k] = solver.cut({"k": k})
        except NoSuchCut as error:
            if k == ks[-1] and not cuts:
                reason = message("No k from {} to {} has a cut: {}", ks[0], k, error)
                raise NoSuchCut(reason, smaller=error.smaller, larger=error.larger) from None
    return cuts


def _holds_weights(holder: Any, n_points: int, depth: int = 5) -> bool:
    """Whether a loss, or something that it wraps, keeps a weight for each point. Those for features do no harm."""
    if isinstance(holder, list | tuple):
        return depth > 0 and any(_holds_weights(each, n_points, depth - 1) for each in holder[:10])
    parts = holder.keywords if isinstance(holder, partial) else getattr(holder, "__dict__", holder)
    takes_weights = hasattr(holder, "node_losses") and "weights" in signature(type(holder).__init__).parameters
    for name, part in islice(parts.items(), 100) if isinstance(parts, dict) else ():
        count = length_hint(part) if takes_weights or "weight" in str(name) else 0
        # Labelled weights may have keys to spare.
        if count == n_points or (count > n_points and is_labelled(part)):
            return True
        if depth > 0 and _holds_weights(part, n_points, depth - 1):
            return True
    return False


def _seeds(seed: Any, count: int) -> list[np.random.SeedSequence]:
    if isinstance(seed, np.random.Generator):
        seed = seed.integers(2**63)
    return np.random.SeedSequence(None if seed is None else whole_number("seed", seed, least=0)).spawn(count)


def _method(arguments: dict[str, Any]) -> Method:
    for name in arguments.keys() & {"k", "alpha", "height"}:
        raise TreePruneError(
            message("choose_k picks the cut itself, so it takes no `{}`. To bound it, pass `k_max`.", name)
        )
    options = dict(arguments)
    settings = {name: options.pop(name) for name in _SETTINGS if name in options}
    method = Method([options.pop("strategy", "weakest-link")], options, builds_tree=True, **settings)
    if method.strategies[0].can.picks_k:
        raise TreePruneError(message("{} picks its own k. Use `prune`.", method.strategies[0].title))
    return method


def _require_fit_for_gap(method: Method, linkage: Any) -> None:
    obstacles = {
        "`min_size`: what is set aside costs nothing, so the losses cannot be compared": method.min_size is not None,
        "a ready tree: it builds new trees": isinstance(linkage, Tree),
        "precomputed distances: it draws reference points": method.precomputed,
    }
    for plugin in filter(None, (method.loss, method.penalty)):
        obstacles[f"a {plugin.kind} given as numbers: it builds new trees"] = isinstance(plugin.worker, GivenNumbers)
    for obstacle, is_met in obstacles.items():
        if is_met:
            raise TreePruneError(message(f'The gap statistic cannot take {obstacle}. Use `criterion="silhouette"`.'))
