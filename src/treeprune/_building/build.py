"""From data and the name of a linkage to a tree."""

from __future__ import annotations

from typing import Any

from .._data.distances import Distances
from .._data.edges import node_order
from .._data.metrics import check_metric, is_precomputed
from .._data.points import is_points, require_squarable
from .._pruning.adapt import as_tree
from .._pruning.prune import Method
from .._support.arguments import one_of
from .._support.call import public_call
from .._support.errors import TreePruneError
from .._support.types import Data, Graph, Metric
from .._trees.flat import star_tree
from .._trees.ids import names_of_rows
from .._trees.matching import as_table, is_mapping
from .._trees.readers.arrays import is_linkage, with_names
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, make_tree, with_names_of_rows, with_notes
from .._warnings import warn_if_condensed_distances, warn_of_unsuited_metric
from .linkages import FOR_POINTS, LINKAGES, check_linkage
from .request import Request


@public_call
def build_tree(
    data: Data | Graph, linkage: str = "average", *, metric: Metric | None = None, n_neighbors: int | None = None
) -> Tree:
    """Build a tree from points, distances or a graph. It is exact, and the same on any number of threads.

    Parameters
    ----------
    data : array_like, sparse matrix, DataFrame or networkx.Graph
        One row for each point; or distances, with ``metric="precomputed"``; or, for the linkage ``"graph"``,
        an undirected graph or a symmetric matrix of similarities.
    linkage : str
        One of SciPy's seven methods; ``"reachability"``, which is HDBSCAN's tree; ``"graph"``, which is average
        linkage on similarities; or ``"neighbors"``, which is that on the graph of nearest neighbours.
    metric : str or callable, optional
        A name that SciPy's ``cdist`` knows, ``"precomputed"``, or a function of two items. Euclidean by default.
    n_neighbors : int, optional
        For ``"reachability"``, which other point gives a point's core distance: by default its 4th nearest.
        For ``"neighbors"``, how many each point is joined to: by default 15, and n - 1 at most.

    Returns
    -------
    Tree
        Its leaves' keys are the rows' positions, or the nodes of a NetworkX graph. It remembers the index of `data`,
        for `Cut.to_series`, for plots, and to match labelled data as `Tree.align` says.

    Notes
    -----
    ``average``, ``complete`` and ``weighted`` use a matrix up to 8,192 points, or 14,000 under a slow metric. With
    more, each cluster keeps a short list of its nearest, and is measured against all others only when that list cannot
    prove the next merge. The tree does not depend on the free memory. Precomputed distances are copied once, which
    takes ``4 * n ** 2`` bytes.

    Large ``ward`` trees, and ``average`` and ``weighted`` under ``sqeuclidean``, ``cosine`` and ``correlation``, are
    computed from centroids. Their heights are as precise as the coordinates: groups of width 1 that lie 1e7 apart keep
    about eight digits.

    For ``graph``, the height is ``-ln(mean weight / greatest weight)``. Loops are not read, and parallel edges add up.
    The tree of a NetworkX graph has its nodes as keys.

    For ``neighbors``, let rho be a point a's distance to its nearest. Each of its m neighbours b has the weight ``w(a,
    b) = exp(-(d(a, b) - rho) / sigma)``, where sigma makes those sum to ``log2(m)``. If the ties at rho already reach
    that sum, they get 1 and the rest 0. The edge then weighs ``w(a, b) + w(b, a) - w(a, b) * w(b, a)``.

    Parts that no edge connects are joined last, above all other merges. For ``graph`` the smallest join first. For
    ``neighbors`` those with nearer means do; where the items are not points, one item stands for each part.

    In distances that are sparse or hold +inf, two points are connected if either of their two entries is stored and
    finite, at the lesser distance. The diagonal is not read. A stored 0 is a distance of 0, except in the formats BSR
    and DIA, which SciPy pads with zeros. A point with fewer than `n_neighbors`
    connections has an infinite core distance, and if over a quarter do, there is a warning. Unconnected
    parts join from the largest to the smallest. The default loss is then infinite for any k below their number, and
    Newick and the dynamic cuts refuse the tree.

    A vector that could be the result of ``pdist`` draws a warning. A function as `metric` runs on one thread, and gets
    sparse rows made dense, a few at a time. ``ward``, ``centroid`` and ``median`` make sparse points dense above 4,096
    rows.

    Nothing is compiled for up to about 30,000 points, or 8,192 for ``average``, ``complete`` and ``weighted``.
    ``centroid``, ``median``, the merges on a matrix, and ``single`` under ``cityblock`` or ``chebyshev`` run in
    fastcluster, on one core, and show a clock. Ctrl-C returns at once, but under ``chebyshev`` or on a matrix
    the merges run to their end in the background. Threads are limited by ``OMP_NUM_THREADS``,
    ``NUMBA_NUM_THREADS``, ``OPENBLAS_NUM_THREADS`` and ``MKL_NUM_THREADS``.

    Examples
    --------
    >>> tree = tp.build_tree(X, "single")
    >>> tree.heights[5:].tolist(), tp.prune(tree, X, k=2).labels.tolist()
    ([1.0, 2.0, 3.0, 7.0], [0, 1, 0, 1, 1])
    """
    if one_of("linkage", linkage, LINKAGES) in FOR_POINTS:
        return tree_of_points(data, linkage, metric, n_neighbors)
    if metric is not None or n_neighbors is not None:
        raise TreePruneError(f"The linkage {linkage!r} reads similarities, so it takes no metric or n_neighbors.")
    built = LINKAGES[linkage].link(Request(data))
    return _as_built(built, data)


def tree_of_points(data: Any, linkage: Any, metric: Any, n_neighbors: Any = None, *, n_jobs: int = 1) -> Tree:
    """Do as `build_tree`, but `linkage` may also be a function from the data to a tree, or a ready `Tree`.

    `n_jobs` such trees will be in the making together, and must fit in memory together.
    """
    named_linkage = check_linkage(linkage, metric, n_neighbors)
    if isinstance(linkage, Tree):
        return linkage
    if named_linkage is None:
        return with_names_of_rows(as_tree(linkage(data)), data)
    if not is_precomputed(metric) or is_graph(data):
        refuse_tree_as_points(data)
        warn_if_condensed_distances(data)
    if check_metric(metric) in ("euclidean", "sqeuclidean"):
        require_squarable(data)
    if n_neighbors is not None:
        n_neighbors = int(n_neighbors)
    request = Request(data, check_metric(metric), n_neighbors, n_jobs)
    return _as_built(named_linkage.link(request), data)


def _as_built(linked: Any, data: Any) -> Tree:
    """Return what a linkage made of the data, as a tree that knows its origin and the names of its rows."""
    tree = as_tree(linked)
    return with_names_of_rows(with_notes(tree, origin="built"), data)


def metric_for_tree(method: Method, data: Any, linkage: Any) -> Any:
    """Return the metric by which a route that builds the tree itself is to measure the data.

    That is the caller's, if there is one. Else it is the loss's own where the data is no points. Where it is, the
    default stays, and a warning names the loss's.
    """
    if method.metric is not None or method.loss is None or method.loss.can.tree_metric is None:
        return method.metric
    suited = method.loss.can.tree_metric
    if not is_points(data):
        return suited
    if isinstance(linkage, str) and check_metric(suited) != "euclidean":
        takes_metric = linkage not in LINKAGES or not LINKAGES[linkage].is_euclidean
        warn_of_unsuited_metric(method.loss.name, suited, takes_metric)
    return None


def tree_of_rows(data: Any, precomputed: bool) -> Tree:
    """Return a root with one leaf for each row, which says how other values are matched to the rows."""
    if is_graph(data):
        return make_tree(with_names(star_tree(len(data), None), node_order(data), "The graph"))
    if precomputed:
        n_rows = Distances(data, "precomputed").n_points
    else:
        refuse_tree_as_points(data)
        n_rows = as_table(data, "The data").shape[0]
    if n_rows == 0:
        raise TreePruneError("The data has no rows.")
    names = names_of_rows(data)
    return make_tree(star_tree(n_rows, names if names is not None and len(names) == n_rows else None))


def refuse_tree_as_points(data: Any) -> None:
    """Refuse a graph, a tree or a linkage matrix where points are expected."""
    if is_graph(data):
        raise TreePruneError("The data is a graph, not points. Use build_tree with the linkage 'graph'.")
    advice = "Pass the points that the tree was built from."
    if isinstance(data, Tree):
        raise TreePruneError(f"The data is a Tree, not points. {advice}")
    if not is_mapping(data) and is_linkage(as_table(data, "The data")):
        raise TreePruneError(f"The data is a linkage matrix, not points. {advice}")
