"""A loss bound to a tree and its data: what it is handed, and the checks on what it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._data.distances import Distances, square_matrix
from .._data.tables import as_frame
from .._partitions.of_sums import SumPartition
from .._partitions.partition import PairLosses, PairPartition, Partition, RowPartition
from .._partitions.summed import AnchoredSummed, Summed, can_shift
from .._sums.choices import Heard
from .._sums.fitted import Fitted, with_attributes
from .._sums.methods import MethodError
from .._sums.sum_loss import SumLoss, fitted, overrides
from .._support.arrays import Bools, Floats, Ints, as_floats, read_only
from .._support.call import call_with
from .._support.errors import TreePruneError, show
from .._support.frozen import cached_property
from .._support.messages import message
from .._trees.flat import flat_tree
from .._trees.matching import is_labelled, pick_by_key
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, keys_are_indices, match_rows, origin_of, require_matchable
from .._warnings import warn_of_tree_prior_on_built_tree
from .plugin import Plugin
from .sums import largest_summable


class OfRows(ABC):
    """The base of the library's wrapper for a function, which can score any sets of rows, even if they overlap."""

    @abstractmethod
    def set_losses(self, data: Any, sets: list[Ints]) -> Floats: ...


class Scorer:
    """Computes the losses of one tree's nodes, once. `loss` is None where none is named and none can be computed."""

    def __init__(self, tree: Tree, data: Any, loss: Plugin | None, precomputed: bool) -> None:
        self.tree = tree
        self.available = loss is not None
        self._raw = data
        self._loss = loss
        self._title = "The loss" if loss is None else loss.title
        self._precomputed = precomputed
        # What the loss returned, and that as checked under the latest min_size.
        self._unchecked: Floats | None = None
        self._checked: dict[int | None, Floats] = {}

        # A graph has no rows. What reads it as one matches it through Edges.
        is_read_as_graph = is_graph(data) and loss is not None and loss.can.reads != "array"
        if data is not None and not is_read_as_graph:
            require_matchable(tree, data)
            if not precomputed:
                match_rows(tree, data)

    @property
    def is_model(self) -> bool:
        return self._loss is not None and bool(self._loss.can.is_model)

    @property
    def doubts_prior(self) -> bool:
        """Whether a model's default prior meets a tree that the data did not shape."""
        return None in self.priors() and origin_of(self.tree) == "given"

    def priors(self) -> set[str | None]:
        """Return the priors over partitions of the loss, and of the models that it has wrapped so far."""
        return self._priors_inside if self._loss is None else {self._loss.can.partition_prior, *self._priors_inside}

    @cached_property
    def _priors_inside(self) -> set[str | None]:
        return set()

    def _warn_of_priors(self) -> None:
        if "tree" in self.priors() and origin_of(self.tree) in ("built", "regions"):
            warn_of_tree_prior_on_built_tree()

    @cached_property
    def data(self) -> Any:
        """The data as a read-only array in leaf index order, or None."""
        if self._raw is None:
            return None
        if self._precomputed:
            return read_only(square_matrix(self.distances("precomputed")))
        return self.tree.align(self._raw)

    @cached_property
    def chosen(self) -> dict[str, Any]:
        """What the loss picks from the whole tree and its data. All its later calls are scored under that."""
        loss = self._loss
        if loss is None or loss.can.choose_options is None:
            return {}
        chosen = self._call(loss, loss.can.choose_options, self.tree)
        if not isinstance(chosen, Mapping) or not all(isinstance(name, str) for name in chosen):
            raise TreePruneError(
                f"choose_options of the loss {loss.name!r} must return a dict of values by name; got {show(chosen)}."
            )
        return dict(chosen)

    @cached_property
    def _chosen_inside(self) -> dict[str, Any]:
        """What the models that the loss wraps have chosen while it scored the nodes."""
        return {}

    def reported_choices(self) -> dict[str, Any]:
        return self._chosen_inside | self.chosen

    def distances(self, metric: Any) -> Distances:
        if self._precomputed:
            metric = "precomputed"
        return Distances(self._raw, metric, self.tree)

    def losses(self, min_size: int | None) -> Floats:
        """Return each node's loss. A node below `min_size` is not checked: if its loss is not finite, it gets +inf."""
        if self._loss is None:
            raise self._no_loss_error()
        if min_size in self._checked:
            return self._checked[min_size]

        if self._unchecked is None or self._loss.can.uses_min_size:
            self._unchecked = self._score_nodes(self._loss, self.tree, min_size)
        is_used = None if min_size is None else self.tree.sizes >= min_size
        losses = self._check(self._unchecked, is_used, self._name_node, self.tree.n_leaves)
        self._checked = {min_size: losses}
        return losses

    def losses_of_labels(self, labels: Ints, k: int, min_size: int | None) -> Floats:
        """Return the losses of k clusters that need not be subtrees; NaN if the loss cannot score those."""
        loss = self._loss
        if loss is not None and loss.can.cluster_losses is not None:
            result = self._call(loss, partial(loss.can.cluster_losses, **self.chosen), self.tree, labels)
            losses = self._as_numbers(result, k, "cluster")
        elif loss is None or self._raw is None or loss.can.reads == "nothing":
            return np.full(k, np.nan)
        else:
            flat = flat_tree(self.tree, labels)
            losses = self._score_nodes(loss, flat, min_size)[flat.n_leaves : flat.root]
        return self._check(losses, None, lambda cluster: f"cluster {cluster}")

    def partition(self, labels: Ints, min_size: int | None) -> Partition:
        """Return these clusters in the form that is quickest to change under this loss."""
        loss = self._loss
        if loss is None or self._raw is None or loss.can.reads == "nothing":
            raise TreePruneError(
                f"{self._title} needs the tree, and cannot score clusters that are not subtrees. Pass data, and a loss "
                "that reads it."
            )
        if isinstance(loss.worker, SumLoss):
            return SumPartition(self.summed, labels, min_size or 1)
        if loss.can.pair_losses is not None:
            return PairPartition(self._pair_losses, labels)
        return RowPartition(partial(self.losses_of_sets, min_size), labels)

    @cached_property
    def summed(self) -> Summed:
        """The loss, which must be a `SumLoss`, fitted to the data."""
        assert self._loss is not None
        worker = with_attributes(self._loss.worker, self.chosen)

        def summed_on(tree: Tree, data: Any) -> Summed:
            if can_shift(worker):
                return AnchoredSummed(Fitted(worker, tree, data, needs_fit=False))
            return Summed(fitted(worker, tree, data, {}))

        return self._call(self._loss, summed_on, self.tree)

    @cached_property
    def _pair_losses(self) -> PairLosses:
        loss = self._loss
        assert loss is not None and loss.can.pair_losses is not None
        between = self._call(loss, partial(loss.can.pair_losses, **self.chosen), self.tree)

        def checked(rows: Ints, others: Ints) -> Floats:
            block = as_floats(between(rows, others), f"What pair_losses of the loss {loss.name!r} gave")
            if block.shape != (len(rows), len(others)) or not np.isfinite(block.sum()):
                raise TreePruneError(f"pair_losses of the loss {loss.name!r} must give a finite number for each pair.")
            return block

        return checked

    def losses_of_sets(self, min_size: int | None, sets: list[Ints]) -> Floats:
        """Return the loss of each set of leaves. One below `min_size` gets +inf, so the loss need not work on it."""
        loss = self._loss
        assert loss is not None
        losses = np.full(len(sets), np.inf)
        places = [place for place, leaves in enumerate(sets) if len(leaves) >= (min_size or 1)]
        if not places:
            return losses
        if isinstance(loss.worker, OfRows):
            result = loss.worker.set_losses(self._data_for(loss), [sets[place] for place in places])
            losses[places] = self._check(result, None, lambda place: f"a cluster of {len(sets[places[place]])} rows")
            return losses
        for place in places:
            labels = np.full(self.tree.n_leaves, -1)
            labels[sets[place]] = 0
            (losses[place],) = self.losses_of_labels(labels, 1, min_size)
        return losses

    def _data_for(self, loss: Plugin) -> Any:
        """Return the data in the form that the loss reads."""
        if loss.can.reads == "array":
            return self.data
        if loss.can.reads == "table":
            return as_frame(self._raw, self.tree).copy()
        return self._raw if loss.can.reads == "raw" else None

    def _score_nodes(self, loss: Plugin, tree: Tree, min_size: int | None) -> Floats:
        """Call the loss, and return one number for each node of this tree, by index."""
        method = partial(loss.worker.node_losses, **self.chosen)
        if loss.can.uses_min_size:
            method = partial(method, min_size=min_size)
        result = self._call(loss, method, tree)
        if is_labelled(result):
            if not keys_are_indices(tree):
                raise TreePruneError(
                    f"{self._title} must return an array by node index, not a {type(result).__name__}. "
                    "Numbers by key can be passed as the loss themselves."
                )
            result = pick_by_key(result, tree.keys, self._title, "nodes")
        return self._as_numbers(result, tree.n_nodes, "node")

    def _call(self, loss: Plugin, method: Callable[..., Any], tree: Tree, *more: Any) -> Any:
        """Call a method of the loss with the data in the form that it reads. If it fails, say which loss did."""
        data = self._data_for(loss)
        heard = Heard(tree)
        try:
            with call_with(listener=heard):
                result = method(tree, data, *more)
        except MethodError as error:
            raise TreePruneError(f"{self._title} failed: {error}") from error.__cause__
        except (TreePruneError, MemoryError, Warning):
            raise
        except Exception as error:
            text = f"{self._title} failed: {error!r}."
            if data is None and loss.can.reads != "nothing":
                text += " No data was given."
            raise TreePruneError(text) from error
        if tree is self.tree:
            self._chosen_inside.update(heard.chosen())
        self._priors_inside.update(heard.priors)
        self._warn_of_priors()
        return result

    def _as_numbers(self, result: Any, count: int, noun: str) -> Floats:
        """Return a copy of what the loss gave, which must be `count` numbers."""
        subject = self._title.replace("The", "the", 1)
        losses = np.array(as_floats(result, f"What {subject} returned"))
        if losses.shape != (count,):
            raise TreePruneError(
                f"{self._title} must give {count} numbers, one for each {noun}, but gave shape {losses.shape}."
            )
        return losses

    def _check(self, losses: Floats, is_used: Bools | None, name: Callable[[int], str], n_leaves: int = 0) -> Floats:
        """Refuse a loss that cannot be added up, if it is used. `name` says in words what an index stands for."""
        largest = largest_summable(len(losses))
        if max(losses.max(), -losses.min()) < largest:
            return read_only(losses)

        is_summable = np.abs(losses) < largest
        is_bad = ~is_summable
        if self._may_be_infinite:
            is_bad &= losses != np.inf
        if is_used is not None:
            is_bad &= is_used
        if is_bad.any():
            index = int(is_bad.argmax())
            raise self._bad_loss_error(losses[index], name(index), is_leaf=index < n_leaves)
        return read_only(np.where(is_summable, losses, np.inf))

    @property
    def _may_be_infinite(self) -> bool:
        """A loss may rule a node out by +inf. A penalty may not."""
        return self._loss is not None and self._loss.kind == "loss"

    def _name_node(self, node: int) -> str:
        return f"node {show(self.tree.keys[node])}"

    def _bad_loss_error(self, value: float, where: str, is_leaf: bool) -> TreePruneError:
        text = f"{self._title} is {value} at {where}"
        if np.isfinite(value):
            text += ": too large to add up."
        elif self._may_be_infinite:
            text += "; it must be finite, or +inf."
        else:
            text += "; it must be finite."
        worker = None if self._loss is None else self._loss.worker
        if isinstance(worker, SumLoss) and not overrides(worker, "node_losses"):
            text += f" {type(worker).__name__}.score gave that."
        if is_leaf:
            text += " That node is a leaf."
        return TreePruneError(text)

    def _no_loss_error(self) -> TreePruneError:
        was_read_from_text = isinstance(self.tree.source, str)
        if was_read_from_text:
            template = "This tree has no branch lengths to compute a loss from. Pass `data` or `loss`."
        else:
            template = (
                "There is nothing to compute a loss from: no data, no heights, and no decision tree as the source "
                "(a pickle or a copy drops that). Pass `data` or `loss`."
            )
        return TreePruneError(message(template))


def require_given_options(scorer: Scorer, how_often: str) -> None:
    """Refuse a loss that would choose an option, where it must be one measure."""
    if scorer.chosen:
        names = " and ".join(scorer.chosen)
        examples = [message("`{}={}`", name, show(value)) for name, value in scorer.chosen.items()]
        example = message(" and ".join(["{}"] * len(examples)), *examples)
        template = (
            "This loss would choose {} anew {}, which is not one measure. Give it, as in {}, or pass `**cut.chosen`."
        )
        raise TreePruneError(message(template, names, how_often, example))
