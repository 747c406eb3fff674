"""A loss that has its tree and its data: one object that scores nodes and any sets of rows, and knows what it chose.

`BoundLoss` serves any loss that has `node_losses`. A function and a `SumLoss` can do some things more quickly, and each
has a subclass. Whatever a loss returns is checked here.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._data.distances import Distances, square_matrix
from .._data.tables import as_frame
from .._partitions.added import AddedPartition, AddedSums, weighted_sum
from .._partitions.partition import PairLosses, PairPartition, Partition, RowPartition
from .._partitions.sum_partition import SumPartition
from .._sums.anchored import Anchored
from .._sums.fitted import Fitted, MethodError, overrides, with_attributes
from .._sums.node_sums import score_root
from .._sums.sum_loss import Heard, can_shift, fitted
from .._support.arrays import Bools, Floats, Ints, as_floats, is_graph, read_only
from .._support.call import call_with
from .._support.errors import TreePruneError, show
from .._support.frozen import cached_property
from .._support.messages import message
from .._trees.flat import flat_tree
from .._trees.matching import is_labelled, pick_by_key
from .._trees.structure import NOT_SHAPED_BY_DATA
from .._trees.tree import Tree, keys_are_indices, match_rows, origin_of, require_matchable
from .._warnings import warn_of_tree_prior_on_built_tree
from .cut import Chosen
from .declarations import Capabilities, Plugin
from .sums import largest_summable


class BoundLoss:
    """With `precomputed`, the data is a matrix of distances."""

    can_score = True
    # Only a `SumLoss` has one.
    fitted: Fitted | None = None

    @property
    def terms(self) -> list[tuple[float, BoundLoss]]:
        """Each term of a sum, with its factor. Any other loss is its own one term."""
        return [(1.0, self)]

    def __init__(self, plugin: Plugin, tree: Tree, data: Any, precomputed: bool) -> None:
        self.plugin = plugin
        self.tree = tree
        self._raw = data
        self._precomputed = precomputed
        # The loss's raw values for the nodes, and a checked copy for the latest min_size.
        self._unchecked: Floats | None = None
        self._checked: dict[int | None, Floats] = {}
        # The priors over partitions of the loss, and the priors and choices of the models that it has wrapped so far.
        self.priors = {plugin.can.partition_prior}
        self._chosen_inside: dict[str, Any] = {}

        # A graph has no rows. A loss that reads one matches it through Edges.
        if data is not None and not (plugin.can.reads != "array" and is_graph(data)):
            require_matchable(tree, data)
            if not precomputed:
                match_rows(tree, data)

    # The data.

    @cached_property
    def data(self) -> Any:
        """The data as a read-only array in leaf index order, or None."""
        if self._raw is None:
            return None
        if self._precomputed:
            return read_only(square_matrix(self.distances("precomputed")))
        return self.tree.align(self._raw)

    def distances(self, metric: Any) -> Distances:
        if self._precomputed:
            metric = "precomputed"
        return Distances(self._raw, metric, self.tree)

    def _data_for_loss(self) -> Any:
        """Return the data in the form that the loss reads."""
        reads = self.plugin.can.reads
        if reads == "array":
            return self.data
        if reads == "table" and not (self._raw is None and self.plugin.can.is_of_leaf_options):
            return as_frame(self._raw, self.tree).copy()
        return self._raw if reads == "raw" else None

    @property
    def reads_rows(self) -> bool:
        can = self.plugin.can
        return can.is_of_leaf_options or (self._raw is not None and can.reads != "nothing")

    # What the loss has chosen.

    @cached_property
    def choices(self) -> dict[str, Any]:
        """The values that the loss picks from the whole tree and its data. All its later calls get them."""
        if self.plugin.can.choose_options is None:
            return {}
        choices = self._call(self.plugin.can.choose_options, self.tree)
        if not isinstance(choices, Mapping) or not all(isinstance(name, str) for name in choices):
            fault = f"must return a dict of values by name; got {show(choices)}"
            raise TreePruneError(f"choose_options of the loss {self.plugin.name!r} {fault}.")
        return dict(choices)

    def chosen(self) -> Chosen:
        """Return the choices as a result holds them, with those of the models that the loss wraps."""
        return tuple((self._chosen_inside | self.choices).items())

    def require_given_options(self, how_often: str) -> None:
        """Refuse a loss that would choose an option, where it must be one measure."""
        if self.choices:
            names = " and ".join(self.choices)
            examples = [message("`{}={}`", name, show(value)) for name, value in self.choices.items()]
            example = message(" and ".join(["{}"] * len(examples)), *examples)
            template = (
                "This loss would choose {} anew {}, which is not one measure. "
                "Give it, as in {}, or pass `**cut.chosen`."
            )
            raise TreePruneError(message(template, names, how_often, example))

    @property
    def doubts_prior(self) -> bool:
        """Whether a model's default prior meets a tree that the data did not shape."""
        return None in self.priors and origin_of(self.tree) in (*NOT_SHAPED_BY_DATA, "likely given")

    # Scoring.

    def of_nodes(self, min_size: int | None) -> Floats:
        """Return each node's loss. A node below `min_size` is not checked: if its loss is not finite, it gets +inf."""
        if min_size not in self._checked:
            if self._unchecked is None or self.plugin.can.uses_min_size:
                self._unchecked = self._score_nodes(self.tree, min_size)
            is_used = None if min_size is None else self.tree.sizes >= min_size
            self._checked = {min_size: self._check(self._unchecked, is_used, self._name_node, self.tree.n_leaves)}
        return self._checked[min_size]

    def of_some_nodes(self, nodes: Ints, min_size: int | None) -> Floats:
        return self.of_nodes(min_size)[nodes]

    def of_top_split(self) -> Floats:
        """Return the losses of the root's children, and last its own. Where it can, it scores no other node."""
        return self.of_some_nodes(np.append(self.tree.children(self.tree.root), self.tree.root), None)

    def of_clusters(self, labels: Ints, k: int, min_size: int | None) -> Floats:
        """Return the losses of k clusters that need not be subtrees; NaN if the loss cannot score those."""
        cluster_losses = self.plugin.can.cluster_losses
        if cluster_losses is not None:
            result = self._call(partial(cluster_losses, **self.choices), self.tree, labels)
            losses = self._as_numbers(result, k, "cluster")
        elif self.reads_rows:
            flat = flat_tree(self.tree, labels)
            losses = self._score_nodes(flat, min_size)[flat.n_leaves : flat.root]
        else:
            return np.full(k, np.nan)
        return self._check(losses, None, lambda cluster: f"cluster {cluster}")

    def of_sets(self, min_size: int | None, sets: list[Ints]) -> Floats:
        """Return the loss of each set of leaves. One below `min_size` gets +inf, so the loss need not work on it."""
        least = min_size or 1
        return np.array([self._of_set(leaves, min_size) if len(leaves) >= least else np.inf for leaves in sets])

    def _of_set(self, leaves: Ints, min_size: int | None) -> float:
        labels = np.full(self.tree.n_leaves, -1)
        labels[leaves] = 0
        return self.of_clusters(labels, 1, min_size)[0]

    def partition(self, labels: Ints, min_size: int | None) -> Partition:
        """Return these clusters in the form that is quickest to change under this loss."""
        if not self.reads_rows or not self.can_score:
            raise TreePruneError(
                f"{self.plugin.title} needs the tree, and cannot score clusters that are not subtrees. Pass data, and "
                "a loss that reads it."
            )
        if self.fitted is not None:
            return SumPartition(self.fitted, labels, min_size or 1)
        if self.plugin.can.pair_losses is not None:
            return PairPartition(self.pair_losses, labels)
        return RowPartition(partial(self.of_sets, min_size), labels)

    @cached_property
    def pair_losses(self) -> PairLosses:
        assert self.plugin.can.pair_losses is not None
        between = self._call(partial(self.plugin.can.pair_losses, **self.choices), self.tree)
        method = f"pair_losses of the loss {self.plugin.name!r}"

        def checked(rows: Ints, others: Ints) -> Floats:
            block = as_floats(between(rows, others), f"What {method} gave")
            if block.shape != (len(rows), len(others)) or not np.isfinite(block.sum()):
                raise TreePruneError(f"{method} must give a finite number for each pair.")
            return block

        return checked

    # Calling the loss, and checking what it gives.

    def _score_nodes(self, tree: Tree, min_size: int | None) -> Floats:
        """Call the loss, and return one number for each node of this tree, by index."""
        limit = {"min_size": min_size} if self.plugin.can.uses_min_size else {}
        result = self._call(partial(self.plugin.worker.node_losses, **self.choices | limit), tree)
        if is_labelled(result):
            if not keys_are_indices(tree):
                raise TreePruneError(
                    f"{self.plugin.title} must return an array by node index, not a {type(result).__name__}. "
                    "Numbers by key can be passed as the loss themselves."
                )
            result = pick_by_key(result, tree.keys, self.plugin.title, "nodes")
        return self._as_numbers(result, tree.n_nodes, "node")

    def _call(self, method: Callable[..., Any], tree: Tree, *more: Any) -> Any:
        """Call a method of the loss with the data in the form that it reads. If it fails, say which loss did."""
        data = self._data_for_loss()
        heard = Heard(tree, {}, self.priors)
        try:
            with call_with(listener=heard):
                result = method(tree, data, *more)
        except MethodError as error:
            raise TreePruneError(f"{self.plugin.title} failed: {error}") from error.__cause__
        except (TreePruneError, MemoryError, Warning):
            raise
        except Exception as error:
            hint = " No data was given." if data is None and self.plugin.can.reads != "nothing" else ""
            raise TreePruneError(f"{self.plugin.title} failed: {error!r}.{hint}") from error

        for name, values in heard.choices.items():
            if tree is self.tree and len(set(map(repr, values))) == 1:
                self._chosen_inside[name] = values[0]
        if "tree" in self.priors and origin_of(self.tree) in ("built", "regions"):
            warn_of_tree_prior_on_built_tree()
        return result

    def _as_numbers(self, result: Any, count: int, noun: str) -> Floats:
        """Return a copy of what the loss gave, which must be `count` numbers."""
        if type(result) is not np.ndarray or result.dtype != np.float64 or result.ndim == 0:
            result = as_floats(result, f"What {self.plugin.title.replace('The', 'the', 1)} returned")
        if result.shape != (count,):
            fault = f"must give {count} numbers, one for each {noun}, but gave shape {result.shape}"
            raise TreePruneError(f"{self.plugin.title} {fault}.")
        return np.array(result)

    def _check(self, losses: Floats, is_used: Bools | None, name: Callable[[int], str], n_leaves: int = 0) -> Floats:
        """Refuse a loss that cannot be added up, if it is used. `name` says in words what an index stands for."""
        largest = largest_summable(len(losses))
        if max(losses.max(), -losses.min()) < largest:
            return read_only(losses)

        is_summable = np.abs(losses) < largest
        # A loss may rule a node out by +inf. A penalty may not.
        may_be_infinite = self.plugin.kind == "loss"
        is_bad = ~is_summable & ~((losses == np.inf) & may_be_infinite)
        if is_used is not None:
            is_bad &= is_used
        if not is_bad.any():
            return read_only(np.where(is_summable, losses, np.inf))

        index = int(is_bad.argmax())
        if np.isfinite(losses[index]):
            fault = ": too large to add up."
        else:
            fault = "; it must be finite, or +inf." if may_be_infinite else "; it must be finite."
        remark = " That node is a leaf." if index < n_leaves else ""
        raise TreePruneError(f"{self.plugin.title} is {losses[index]} at {name(index)}{fault}{self._culprit}{remark}")

    @property
    def _culprit(self) -> str:
        return ""

    def _name_node(self, node: int) -> str:
        return f"node {show(self.tree.keys[node])}"


class _BoundFunction(BoundLoss):
    """A function is called on just the rows that are asked for, so it need not be defined on any others."""

    def of_some_nodes(self, nodes: Ints, min_size: int | None) -> Floats:
        losses = self.plugin.worker.losses_of_nodes(self.tree, self._data_for_loss(), nodes)
        return self._check(losses, None, lambda place: self._name_node(nodes[place])).copy()

    def of_sets(self, min_size: int | None, sets: list[Ints]) -> Floats:
        of_leaves = partial(self.plugin.worker.loss_of_leaves, self._data_for_loss())
        losses = np.array([of_leaves(leaves) if len(leaves) >= (min_size or 1) else np.inf for leaves in sets])
        return self._check(losses, None, lambda place: f"a cluster of {len(sets[place])} rows") if sets else losses


class _BoundSums(BoundLoss):
    @cached_property
    def fitted(self) -> Fitted:
        worker = with_attributes(self.plugin.worker, self.choices)

        def fit(tree: Tree, data: Any) -> Fitted:
            result = (Anchored if can_shift(worker) else Fitted)(worker, tree, data)
            result.keep_statistics()
            return result

        return self._call(fit, self.tree)

    def of_top_split(self) -> Floats:
        return score_root(self.tree, fitted(self.plugin.worker, self.tree, self._raw, self.choices))

    @property
    def _culprit(self) -> str:
        worker = self.plugin.worker
        return "" if overrides(worker, "node_losses") else f" {type(worker).__name__}.score gave that."


class _NoLoss(BoundLoss):
    """Stands in where no loss is named, and none can be computed. A cut by height needs none."""

    can_score = False

    def of_clusters(self, labels: Ints, k: int, min_size: int | None) -> Floats:
        return np.full(k, np.nan)

    def of_nodes(self, min_size: int | None) -> Floats:
        was_read_from_text = isinstance(self.tree.source, str)
        if was_read_from_text:
            template = "This tree has no branch lengths to compute a loss from. Pass `data` or `loss`."
        else:
            template = (
                "There is nothing to compute a loss from: no data, no heights, and no decision tree as the source "
                "(a pickle or a copy drops that). Pass `data` or `loss`."
            )
        raise TreePruneError(message(template))


class _BoundAdded(BoundLoss):
    """A sum of losses. Each term is checked by itself, so that an error names it."""

    def __init__(self, plugin: Plugin, tree: Tree, data: Any, precomputed: bool) -> None:
        self._factors = [factor for factor, _ in plugin.terms]
        self._terms = [bind(term, tree, data, precomputed) for term in plugin.parts]
        self.plugin = plugin
        self.tree = tree
        self._raw = data
        self._precomputed = precomputed

    @property
    def terms(self) -> list[tuple[float, BoundLoss]]:
        return list(zip(self._factors, self._terms))

    @property
    def priors(self) -> set[str | None]:  # type: ignore[override]
        return set().union(*(term.priors for term in self._terms))

    def chosen(self) -> Chosen:
        """Where two terms have chosen unlike values under one name, no value would give the same sum again."""
        values: dict[str, list[Any]] = {}
        for term in self._terms:
            for name, value in term.chosen():
                values.setdefault(name, []).append(value)
        return tuple((name, each[0]) for name, each in values.items() if len(set(map(repr, each))) == 1)

    def require_given_options(self, how_often: str) -> None:
        for term in self._terms:
            term.require_given_options(how_often)

    def _sum(self, losses_of: Callable[[BoundLoss], Floats]) -> Floats:
        by_term = [losses_of(term) for term in self._terms]
        with np.errstate(over="ignore", invalid="ignore"):
            losses = weighted_sum(self._factors, by_term)
        if (np.isfinite(by_term).all(axis=0) & ~(np.abs(losses) < largest_summable(self.tree.n_nodes))).any():
            raise TreePruneError(f"{self.plugin.title} is too large to add up. Use smaller factors.")
        return losses

    def of_nodes(self, min_size: int | None) -> Floats:
        return read_only(self._sum(lambda term: term.of_nodes(min_size)))

    def of_some_nodes(self, nodes: Ints, min_size: int | None) -> Floats:
        return self._sum(lambda term: term.of_some_nodes(nodes, min_size))

    def of_top_split(self) -> Floats:
        return self._sum(lambda term: term.of_top_split())

    def of_clusters(self, labels: Ints, k: int, min_size: int | None) -> Floats:
        return self._sum(lambda term: term.of_clusters(labels, k, min_size))

    def partition(self, labels: Ints, min_size: int | None) -> Partition:
        return AddedPartition(self._factors, [term.partition(labels, min_size) for term in self._terms])


_BY_FORM = {"function": _BoundFunction, "sums": _BoundSums, "added": _BoundAdded}


def bind(plugin: Plugin | None, tree: Tree, data: Any, precomputed: bool = False) -> BoundLoss:
    if plugin is None:
        return _NoLoss(Plugin("loss", "given", None, Capabilities()), tree, data, precomputed)
    return _BY_FORM.get(plugin.can.form, BoundLoss)(plugin.on_leaves(tree), tree, data, precomputed)


def all_sums(loss: BoundLoss) -> Fitted | AddedSums | None:
    """Return the loss as sums, if each of its terms is a `SumLoss`."""
    factors, terms = zip(*loss.terms)
    if any(term.plugin.can.form != "sums" for term in terms):
        return None
    return loss.fitted or AddedSums(factors, [term.fitted for term in terms])
