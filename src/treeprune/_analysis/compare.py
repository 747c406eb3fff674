"""`compare`: several strategies on one problem."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._engine.cut import Chosen, Cut, cut_of_nodes, has_remainders, n_set_aside, with_remainders
from .._engine.problem import bound_loss
from .._page.page import Page, require_small_enough
from .._plugins.interfaces import LossInput, StrategyInput, TreeInput
from .._pruning.adapt import as_tree
from .._pruning.prune import Method, Solver
from .._support.arguments import cut_request, one_of, whole_number
from .._support.arrays import Array, Floats, Ints, read_only
from .._support.call import public_call
from .._support.errors import NoSuchCut, TreePruneError, show
from .._support.frozen import Frozen
from .._support.memory import require_room
from .._support.messages import message
from .._support.printing import html_table, number_style, text_table
from .._support.progress import with_progress
from .._support.types import Data, Number, Whole
from .._trees.tree import Tree, index_of_leaves, leaf_names, option_by_leaf, warn_if_left_behind
from .classes import adjusted_rand_index, encode_classes
from .markers import markers, markers_of_runs

_DEFAULT_LARGEST_K = 20
_BYTES_PER_LABEL = 8


@public_call
def compare(
    tree: TreeInput,
    data: Data | None = None,
    *,
    ks: Iterable[Whole] | None = None,
    strategies: Iterable[StrategyInput] | Mapping[str, StrategyInput] = ("weakest-link", "horizontal", "dp"),
    loss: LossInput | None = None,
    if_skipped: Literal["nan", "larger", "smaller", "exact"] = "nan",
    min_size: Whole | None = None,
    max_size: Whole | None = None,
    height: Number | None = None,
    **options: Any,
) -> Comparison:
    """The loss of several strategies at each number of clusters. The node losses are computed once.

    Parameters
    ----------
    tree : object
        A `Tree`, or anything that `as_tree` reads, such as a SciPy linkage matrix.
    data : array_like, sparse matrix, DataFrame, Series or mapping, optional
        One row for each leaf, matched by position or by name. Some losses need no data.
    ks : iterable of int, optional
        The numbers of clusters to compare at: by default 1 to 20, or to the number of leaves if that is less. A
        strategy that picks its own k adds that k.
    strategies : iterable or mapping
        The strategies to compare, as names or objects. The keys of a mapping are their titles in the table.
    loss : str, function, Loss, mapping or array, optional
        What scores a node as a cluster. By default it is ``"pairwise"`` if a ``metric`` is given, else
        ``"wss"`` if there is data, else ``"impurity"`` for a decision tree, else ``"cophenetic"``. A mapping or
        an array gives one number for each node, by key.
    if_skipped : {"nan", "larger", "smaller", "exact"}
        What to report where a strategy has no cut of size k: NaN, its next larger or smaller cut, or, for
        weakest-link, the best pruning of exactly that size.
    min_size : int, optional
        The fewest leaves that a cluster may have. Smaller branches are set aside, with the label -1.
    max_size : int, optional
        The most leaves that a cluster may have.
    height : float, optional
        The cut height for the strategies that pick their own k.
    **options
        Options such as ``weights`` or ``metric``. Each goes to the loss and to every strategy that takes it.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> print(tp.compare(Z, X, ks=[2, 3]))
    k  weakest-link  horizontal     dp
    2         23.00       23.00  23.00
    3         10.00       14.00  10.00
    """
    tree = as_tree(tree)
    if isinstance(strategies, Mapping):
        titles = list(strategies)
        given = list(strategies.values())
    else:
        titles = None
        given = _as_list(strategies)
    one_of("if_skipped", if_skipped, ("nan", "larger", "smaller", "exact"))
    # A size whose cut raises is left out of the table.
    on_skipped = "raise" if if_skipped == "nan" else if_skipped
    method = Method(
        given, options, tree=tree, data=data, loss=loss, min_size=min_size, max_size=max_size, if_skipped=on_skipped
    )
    return compare_by(method, tree, data, ks, height, titles)


def compare_by(
    method: Method, tree: Tree, data: Any, ks: Any, height: Any, titles: list[str] | None = None
) -> Comparison:
    """Do as `compare`, with the strategies and settings of a ready `Method`."""
    sizes = _check_sizes(ks, tree.n_leaves)
    names = _check_names(titles or [strategy.name for strategy in method.strategies])
    height_request = cut_request(None, None, height)
    if height_request and not any(strategy.can.picks_k for strategy in method.strategies):
        raise TreePruneError("height is for strategies that pick their own k; the others are compared by ks.")
    problem = method.problem(tree, data)
    node_losses = problem.losses

    size_requests = [{"k": k} for k in sizes]
    entries = {}
    for name, strategy in zip(names, method.strategies):
        solver = Solver(strategy, problem, method.if_skipped)
        requests = [height_request] if strategy.can.picks_k else size_requests
        for request in with_progress(requests, len(requests), name):
            try:
                cut = solver.cut(request)
            except NoSuchCut:
                continue
            if cut.k > 0:
                k = request.get("k", cut.k)
                entries[name, k] = Entry.of(cut)

    all_sizes = sorted({*sizes, *(k for _, k in entries)})
    return Comparison(
        names=names,
        ks=all_sizes,
        entries=entries,
        tree=tree,
        node_losses=node_losses,
        chosen=bound_loss(problem).chosen(),
    )


def _as_list(strategies: Any) -> list[Any]:
    """Return one strategy, or several, as a list."""
    if np.iterable(strategies) and not isinstance(strategies, str):
        return list(strategies)
    return [strategies]


def _check_sizes(ks: Any, n_leaves: int) -> list[int]:
    """Return the distinct sizes to compare at, in ascending order."""
    if ks is None:
        return list(range(1, min(n_leaves, _DEFAULT_LARGEST_K) + 1))
    if not np.iterable(ks):
        ks = [ks]
    sizes = set()
    for k in ks:
        sizes.add(whole_number("Each of ks", k))
        if k > n_leaves:
            raise TreePruneError(message("`ks` has k={}, which is more than the tree's {} leaves.", k, n_leaves))
    return sorted(sizes)


def _check_names(names: list[str]) -> tuple[str, ...]:
    """Return the strategies' names as text. There must be at least one, and no two alike."""
    if not names:
        raise TreePruneError("strategies is empty; name at least one.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise TreePruneError(f"{count} strategies are called {name!r}. Title them: strategies={{title: strategy}}.")
    return tuple(map(str, names))


# A cut in little memory: (loss, nodes, None), or, if its clusters are not subtrees, (loss, labels, cluster losses,
# whether it has remainders). Pickles hold these, so they are plain tuples.
PackedCut: TypeAlias = tuple[Any, ...]


class Entry(NamedTuple):
    """What a comparison keeps of one strategy's cut at one k."""

    loss: float
    n_clusters: int  # not k, if a skipped k was replaced
    n_unassigned: int
    packed: PackedCut

    @classmethod
    def of(cls, cut: Cut) -> Entry:
        return cls(cut.loss, cut.k, n_set_aside(cut), _pack(cut))


class Comparison(Frozen):
    """The result of `compare`. It prints as a table.

    Attributes
    ----------
    ks : ndarray
        The numbers of clusters asked for, and any that a strategy picked; ascending.
    """

    ks: Ints
    _names: tuple[str, ...]
    # One row for each strategy, one column for each k.
    _losses: Floats
    _clusters: Floats
    _unassigned: Floats
    _tree: Tree | None  # None if the cuts were not stored
    _node_losses: Floats | None
    _cuts: dict[tuple[str, int], PackedCut]  # by name and k
    _chosen: Chosen

    _comes_from = "A Comparison comes from compare."

    def __init__(
        self,
        *,
        names: tuple[str, ...],
        ks: list[int],
        entries: Mapping[tuple[str, int], Entry],
        tree: Tree,
        node_losses: Floats,
        chosen: Chosen,
    ) -> None:
        """Lay the entries, which are by name and k, out as tables with NaN where there is none."""
        shape = (len(names), len(ks))
        losses = np.full(shape, np.nan)
        clusters = np.full(shape, np.nan)
        unassigned = np.full(shape, np.nan)
        column_of = {k: column for column, k in enumerate(ks)}
        for (name, k), entry in entries.items():
            cell = (names.index(name), column_of[k])
            losses[cell] = entry.loss
            clusters[cell] = entry.n_clusters
            unassigned[cell] = entry.n_unassigned

        self._hold(
            ks=np.array(ks, dtype=np.int64),
            _names=names,
            _losses=losses,
            _clusters=clusters,
            _unassigned=unassigned,
            _tree=tree,
            _node_losses=node_losses,
            _chosen=chosen,
            _cuts={key: entry.packed for key, entry in entries.items()},
        )

    def _by_name(self, rows: Array) -> Mapping[str, Floats]:
        """Return a read-only mapping from each strategy's name to its row."""
        return MappingProxyType(dict(zip(self._names, read_only(rows))))

    @property
    def losses(self) -> Mapping[str, Floats]:
        """For each strategy, its loss at each k; NaN where it has no cut."""
        return self._by_name(self._losses)

    @property
    def chosen(self) -> dict[str, Any]:
        """The options that the loss chose from the data, under which all the strategies were scored."""
        return dict(self._chosen)

    @property
    def unassigned(self) -> Mapping[str, Floats]:
        """For each strategy, how many leaves it set aside at each k. Those cost nothing."""
        return self._by_name(self._unassigned)

    def reduction(self, strategy: str, baseline: str = "horizontal") -> Floats:
        """The share of the baseline's loss that a strategy saves, for each k.

        It is ``(baseline - loss) / abs(baseline)``: 0 where they are equal, and NaN where either has no cut.

        Parameters
        ----------
        strategy : str
            The strategy's name or title in this comparison.
        baseline : str
            The name or title of the strategy to measure it against.
        """
        loss = self.losses[one_of("strategy", strategy, self._names)]
        base = self.losses[one_of("baseline", baseline, self._names)]
        with np.errstate(divide="ignore", invalid="ignore"):
            # A lower loss is a positive reduction, also where losses are negative.
            shares = (base - loss) / np.abs(base)
        shares[(base == np.inf) & np.isfinite(loss)] = 1.0
        shares[loss == base] = 0.0
        return shares

    def cut(self, name: str, k: int) -> Cut:
        """The `Cut` behind one entry of the table. Where there is none, it raises `NoSuchCut`.

        Parameters
        ----------
        name : str
            The strategy's name or title in this comparison.
        k : int
            The number of clusters, which is one of ``ks``.
        """
        tree = self._stored_tree()
        key = (one_of("name", name, self._names), whole_number("k", k))
        if key not in self._cuts:
            sizes = [size for each, size in self._cuts if each == name]
            smaller = max((size for size in sizes if size < k), default=None)
            larger = min((size for size in sizes if size > k), default=None)
            raise NoSuchCut(f"This comparison has no cut of {name!r} at k={k}.", smaller=smaller, larger=larger)
        return _unpack(self._cuts[key], tree, self._node_losses, self._chosen)

    @public_call
    def agreement(self, classes: Data) -> Mapping[str, Floats]:
        """For each strategy, the adjusted Rand index of its cut at each k; NaN where it has none.

        Parameters
        ----------
        classes : array_like, Series or mapping
            Each leaf's true class, matched to the leaves as data is. Each leaf that is set aside counts as a
            cluster of its own.

        Examples
        --------
        >>> tp.compare(Z, X, ks=[2, 3]).agreement(list("abacb"))["dp"].round(2).tolist()
        [0.55, 0.38]
        """
        _, codes = encode_classes(self._stored_tree(), classes)
        indices = np.full(self._losses.shape, np.nan)
        for name, k in self._cuts:
            row = self._names.index(name)
            column = np.searchsorted(self.ks, k)
            indices[row, column] = adjusted_rand_index(self.cut(name, k).labels, codes)
        return dict(zip(self._names, indices))

    def labels(self, strategy: str) -> Any:
        """A DataFrame of one strategy's labels, with a column for each k at which it has a cut.

        Its index is that of `Cut.to_series`. Each cut numbers its clusters afresh, and -1 marks a leaf set aside.

        Parameters
        ----------
        strategy : str
            The strategy's name or title in this comparison.

        Examples
        --------
        >>> tp.compare(Z, X, ks=[2, 3]).labels("dp").to_dict("list")
        {2: [0, 1, 0, 1, 1], 3: [0, 1, 0, 1, 2]}
        """
        import pandas as pd

        tree = self._stored_tree()
        one_of("strategy", strategy, self._names)
        ks = sorted(k for name, k in self._cuts if name == strategy)
        require_room(_BYTES_PER_LABEL * tree.n_leaves * len(ks), "The table of labels", "Compare at fewer ks.")
        table = np.empty((len(ks), tree.n_leaves), np.int64)
        for row, k in zip(table, ks):
            row[:] = self.cut(strategy, k).labels
        return pd.DataFrame(table.T, index_of_leaves(tree), pd.Index(ks, np.int64, name="k"), copy=False)

    @public_call
    def to_html(
        self,
        file: str | os.PathLike[str] | None = None,
        *,
        data: Data | None = None,
        classes: Data | None = None,
        names: Data | None = None,
    ) -> str:
        """A page that sets two strategies side by side as k moves. It needs no server, network or Python.

        The page holds the rows' names and classes, the top of the tree, the cuts and the markers, and not the data.
        A marker is a mean, so that of a cluster of one row is that row's own value.

        Parameters
        ----------
        file : str or path, optional
            Where to write the page, as UTF-8.
        data : array_like, sparse matrix, DataFrame or mapping, optional
            One row for each leaf. With it, the page shows each cluster's `markers`.
        classes : array_like, Series or mapping, optional
            Each leaf's known class. With them, the page shows each cut's `agreement` and each cluster's classes.
        names : array_like, Series or mapping, optional
            The leaves' names, matched to the leaves as data is. By default, the names of the rows that the tree was
            built from, or else the leaves' keys.

        Returns
        -------
        str
            The whole page.

        Notes
        -----
        A page takes at most 1,000,000 leaves, 200,000 clusters in all its cuts together, and 5,000,000 runs. A run is
        a stretch of the dendrogram's leaves that share a cluster, so only a cut of scattered clusters has many.
        """
        tree = self._stored_tree()
        if file is not None and not isinstance(file, str | os.PathLike):
            raise TreePruneError(f"file must be the path to write to; got {show(file)}. Pass the data as data=.")
        require_small_enough(tree.n_leaves, int(np.nansum(self._clusters)))
        warn_if_left_behind(tree, data, {"names": names, "classes": classes})
        page = Page(
            tree,
            self._names,
            self.ks.tolist(),
            names=leaf_names(tree) if names is None else option_by_leaf(tree, names, "names"),
            classes=None if classes is None else encode_classes(tree, classes),
        )
        for name, k in sorted(self._cuts, key=lambda name_and_k: name_and_k[1]):
            cut = self.cut(name, k)
            agreement = None if page.class_codes is None else adjusted_rand_index(cut.labels, page.class_codes)
            scattered = page.add(name, k, cut, agreement)
            if data is not None and scattered:
                page.add_markers(markers(cut, data), scattered)
        if data is not None and page.single_runs:
            numbers, runs = zip(*page.single_runs.items())
            page.add_markers(markers_of_runs(tree, data, np.array(runs)), dict(enumerate(numbers)))
        text = page.as_html()
        if file is not None:
            Path(file).write_bytes(text.encode())
        return text

    def _stored_tree(self) -> Tree:
        if self._tree is None:
            raise TreePruneError("This comparison was stored by treeprune 0.1.0, without its cuts. Compute it again.")
        return self._tree

    def _columns(self) -> dict[str, Floats]:
        """Return the table's columns by title: first the losses, then the counts of leaves set aside, if any."""
        columns = dict(self.losses)
        for name, counts in self.unassigned.items():
            if (counts > 0).any():
                columns[f"{name} unassigned"] = counts
        return columns

    def to_frame(self) -> Any:
        """A DataFrame indexed by k: each strategy's loss, then ``"<name> unassigned"`` for those that have any."""
        import pandas as pd

        return pd.DataFrame(self._columns(), index=pd.Index(self.ks, name="k"))

    def _text_columns(self) -> list[list[str]]:
        """Return each column's title and cells."""
        style = number_style(self._losses.flat)
        columns = [["k", *map(str, self.ks)]]
        for place, (name, values) in enumerate(self._columns().items()):
            is_loss = place < len(self._names)
            if is_loss:
                cells = self._with_actual_sizes(_format_cells(values, style), self._clusters[place])
            else:
                cells = _format_cells(values, ",.0f")
            columns.append([name, *cells])
        return columns

    def __str__(self) -> str:
        return text_table(list(zip(*self._text_columns())))

    def _repr_html_(self) -> str:
        return html_table(repr(self), [(title, cells) for title, *cells in self._text_columns()])

    def _with_actual_sizes(self, cells: list[str], actual_sizes: Floats) -> list[str]:
        """Return the cells, with the cut's size in front of each whose cut has another than its row's k."""
        marked = list(cells)
        for row, (k, actual) in enumerate(zip(self.ks, actual_sizes)):
            if actual != k and not np.isnan(actual):
                marked[row] = f"(k={actual:.0f}) {cells[row]}"
        return marked

    def __repr__(self) -> str:
        sizes = f"k={self.ks[0]}..{self.ks[-1]}" if len(self.ks) else "no k"
        return f"Comparison({', '.join(self._names)}; {sizes})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _format_cells(values: Floats, style: str) -> list[str]:
    return ["-" if np.isnan(value) else format(value, style) for value in values]


def _pack(cut: Cut) -> PackedCut:
    """Return what is needed to make the cut again, with integers of the smallest type that holds them."""
    nodes = cut.indices
    if nodes is not None:
        node_type = np.min_scalar_type(cut.tree.root)
        return cut.loss, nodes.astype(node_type), None
    # It is signed, for the label -1.
    label_type = np.min_scalar_type(-cut.k)
    return cut.loss, cut.labels.astype(label_type), cut.losses, has_remainders(cut)


def _unpack(packed: PackedCut, tree: Tree, node_losses: Floats | None, chosen: Chosen) -> Cut:
    loss, nodes_or_labels, cluster_losses, *more = packed
    nodes_or_labels = nodes_or_labels.astype(np.int64)
    if cluster_losses is None:
        return cut_of_nodes(tree, nodes_or_labels, node_losses, chosen, loss)
    cut = Cut(tree=tree, labels=nodes_or_labels, nodes=None, losses=cluster_losses, loss=loss, chosen=chosen)
    return with_remainders(cut) if any(more) else cut
