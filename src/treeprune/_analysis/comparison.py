"""The `Comparison`, which `compare` returns."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .._engine.cut import Cut, cluster_nodes, cut_of_nodes
from .._support.arguments import one_of, whole_number
from .._support.arrays import Array, Floats, Ints, read_only
from .._support.errors import NoSuchCut, TreePruneError
from .._support.frozen import Frozen
from .._support.text_table import number_style, text_table
from .._support.types import Data
from .._trees.tree import Tree
from .classes import adjusted_rand_index, encode_classes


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
    # 0.1.0 did not store these. `_cuts` has what `shrunk` gives, by name and k.
    _tree: Tree | None = None
    _node_losses: Floats | None = None
    _cuts: dict[tuple[str, int], tuple[Any, ...]]

    def __init__(self) -> None:
        raise TypeError("A Comparison comes from compare.")

    def _by_name(self, rows: Array) -> Mapping[str, Floats]:
        return MappingProxyType(dict(zip(self._names, read_only(rows))))

    @property
    def losses(self) -> Mapping[str, Floats]:
        """For each strategy, its loss at each k; NaN where it has no cut."""
        return self._by_name(self._losses)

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
            return np.where(loss == base, 0.0, np.where(base == np.inf, 1 - 0 * loss, (base - loss) / np.abs(base)))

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
        key = one_of("name", name, self._names), whole_number("k", k)
        if key not in self._cuts:
            sizes = [size for each, size in self._cuts if each == name]
            smaller, larger = (
                max((s for s in sizes if s < k), default=None),
                min((s for s in sizes if s > k), default=None),
            )
            raise NoSuchCut(f"This comparison has no cut of {name!r} at k={k}.", smaller=smaller, larger=larger)
        loss, numbers, losses = self._cuts[key]
        if losses is None:
            return cut_of_nodes(tree, numbers.astype(np.int64), self._node_losses, loss)
        return Cut(tree=tree, labels=numbers.astype(np.int64), nodes=None, losses=losses, loss=loss)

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
        codes = encode_classes(self._stored_tree(), classes)[1]
        indices = np.full(self._losses.shape, np.nan)
        for name, k in self._cuts:
            index = adjusted_rand_index(self.cut(name, k).labels, codes)
            indices[self._names.index(name), np.searchsorted(self.ks, k)] = index
        return dict(zip(self._names, indices))

    def _stored_tree(self) -> Tree:
        if self._tree is None:
            raise TreePruneError("This comparison was stored by treeprune 0.1.0, without its cuts. Compute it again.")
        return self._tree

    def _columns(self) -> dict[str, Floats]:
        aside = {f"{name} unassigned": counts for name, counts in self.unassigned.items() if (counts > 0).any()}
        return {**self.losses, **aside}

    def to_frame(self) -> Any:
        """A DataFrame indexed by k: each strategy's loss, then ``"<name> unassigned"`` for those that have any."""
        import pandas as pd

        return pd.DataFrame(self._columns(), index=pd.Index(self.ks, name="k"))

    def __str__(self) -> str:
        style = number_style(self._losses.flat)
        columns = [["k", *map(str, self.ks)]]
        for place, (name, values) in enumerate(self._columns().items()):
            is_loss = place < len(self._names)
            cells = ["-" if np.isnan(value) else format(value, style if is_loss else ",.0f") for value in values]
            if is_loss:
                for row, (k, actual) in enumerate(zip(self.ks, self._clusters[place])):
                    if actual != k and not np.isnan(actual):
                        cells[row] = f"(k={actual:.0f}) {cells[row]}"
            columns.append([name, *cells])
        return text_table(list(zip(*columns)))

    def __repr__(self) -> str:
        sizes = f"k={self.ks[0]}..{self.ks[-1]}" if len(self.ks) else "no k"
        return f"Comparison({', '.join(self._names)}; {sizes})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def shrunk(cut: Cut) -> tuple[Any, ...]:
    """The loss, and the nodes; or, for clusters that are not subtrees, the labels and their losses."""
    if (nodes := cluster_nodes(cut)) is not None:
        return cut.loss, nodes.astype(np.min_scalar_type(cut.tree.root)), None
    return cut.loss, cut.labels.astype(np.min_scalar_type(-cut.k)), cut.losses
