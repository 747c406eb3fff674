"""`as_tree`: choosing the reader for an object."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from .._plugins.registry import adapters
from .._support.call import public_call
from .._support.errors import TreePruneError, show
from .._trees.flat import with_leaf_names, with_leaf_order, with_source
from .._trees.readers import READERS
from .._trees.readers.estimators import refuse_ensemble
from .._trees.readers.graphs import is_graph, read_graph
from .._trees.structure import as_given
from .._trees.tree import Tree, make_tree


@public_call
def as_tree(
    obj: object,
    *,
    root: Hashable | None = None,
    leaves: Iterable[Hashable] | None = None,
    names: Iterable[Hashable] | None = None,
) -> Tree:
    """Read a tree, in O(n).

    Parameters
    ----------
    obj : object
        A SciPy linkage matrix or ``ClusterNode``; a NetworkX tree; a fitted scikit-learn
        ``AgglomerativeClustering``, decision tree or random forest; a fitted ``HDBSCAN``; a tree of Biopython,
        DendroPy, scikit-bio or Higra; an igraph dendrogram; a `TreeLike`; a `Tree`; or what a plugin adapts.
    root : hashable, optional
        The root of a NetworkX graph. An undirected one needs it.
    leaves : iterable, optional
        The key of every leaf, in the order of the data's rows. The tree then takes plain arrays.
    names : iterable, optional
        Keys for the leaves of a linkage, in the order of its rows. The tree then also takes data by those names.

    Returns
    -------
    Tree

    Notes
    -----
    **NetworkX.** A ``DiGraph``'s edges point all away from the root, or all toward it. If both readings fit, as on a
    path, they point away unless `root` says otherwise. Heights come from the node attribute ``height``, which leaves
    may omit. Without it, a node's height is its greatest distance down to a leaf, along the edge attribute ``length``
    or ``weight``. A missing length counts as 0, with a warning. If the attributes cannot be used, say because only some
    inner nodes have a height or a length is NaN, the tree has no heights.

    **SciPy and scikit-learn.** A height that rounding put just below 0 is read as 0. A tree keeps the fit that it was
    read from, even if the model is fitted again. Do not change ``compute_distances`` after fitting an
    ``AgglomerativeClustering``: the fit is taken to have used the current parameters.

    **Biopython** stores a Nexus tree's missing lengths as 0, and they are read as missing here. So are the lengths of
    any tree in which all are 0, the root's included. In Nexus with supports and no lengths, Biopython takes the
    supports for lengths; they are read as supports, with a warning. It also overwrites names with jplace's edge
    numbers, which draws a warning. Reading the text itself avoids all of this.

    **PhyloXML** can give a clade several confidences. The type that most clades have is used for the whole tree, and
    the first of them if there is a tie. A clade with only other types has no support, and ``min_support`` warns of it.
    A tip with no name is called by its species. If tips share a species, each is called by its sequence's name,
    accession or symbol, and has no name if those are missing or shared too.

    **DendroPy** can keep a support on a node or on its edge, as a label, an annotation, a comment or the attribute
    ``support``. All are read. DendroPy keeps a mark such as ``[&R]``, and Biopython keeps it from Newick. Whether a
    scikit-bio tree looks unrooted is judged by its shape alone.

    Examples
    --------
    >>> import networkx as nx
    >>> tree = tp.as_tree(nx.Graph([("top", "a"), ("top", "b")]), root="top", leaves=["b", "a"])
    >>> tree.keys.tolist()
    ['b', 'a', 'top']
    """
    if root is None:
        tree = _read(obj)
    elif is_graph(obj):
        tree = make_tree(as_given(read_graph(obj, root), "likely given"), obj)
    else:
        raise TreePruneError(f"root is for NetworkX graphs; a {type(obj).__name__} has its own.")
    if names is not None:
        tree = with_leaf_names(tree, names)
    if leaves is not None:
        tree = with_leaf_order(tree, leaves)
    return tree


def _read(obj: Any) -> Tree:
    """Read the object with the first reader or plugin that knows its kind."""
    if isinstance(obj, Tree):
        return obj
    reader = next((reader for reader in READERS if reader.recognises(obj)), None)
    if reader is None or not reader.before_plugins:
        adapted = _ask_plugins(obj)
        if adapted is not None:
            return adapted
    if reader is not None:
        structure = reader.read(obj)
        return make_tree(structure if reader.origin is None else as_given(structure, reader.origin), obj, reader.kind)
    refuse_ensemble(obj)
    if isinstance(obj, str):
        raise TreePruneError(
            "Text is not a tree. For Newick, use Tree.from_newick(text); for Nexus, Tree.from_nexus(text)."
        )
    raise TreePruneError(
        f"Cannot read a tree from a {type(obj).__name__}. Pass a SciPy linkage, a NetworkX tree, a fitted "
        f"scikit-learn tree, one phylogeny, or an object with `root` and `children(node)`. For a table of paths, use "
        f"Tree.from_paths.{_where_its_tree_is(obj)}"
    )


def _where_its_tree_is(model: Any) -> str:
    """Return a sentence on where a wrapper or a pipeline keeps its tree; "" for anything else."""
    places = {"best_estimator_": "model.best_estimator_", "estimator_": "model.estimator_", "steps": "model[-1]"}
    for name, place in places.items():
        if hasattr(model, name):
            return f" If it holds such a tree, pass {place}."
    return ""


def _ask_plugins(obj: Any) -> Tree | None:
    """Return the tree that the first willing adapter makes of the object, or None."""
    for adapter in adapters():
        try:
            tree = adapter.plugin(obj)
        except TreePruneError:
            raise
        except Exception as error:
            raise TreePruneError(f"The adapter of {adapter.package} failed on {show(obj)}: {error!r}") from error
        if isinstance(tree, Tree):
            return with_source(tree, obj)
        if tree is not None:
            raise TreePruneError(f"The adapter of {adapter.package} must return a Tree or None, not {show(tree)}.")
    return None
