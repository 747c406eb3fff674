"""All that the library knows of a loss or a strategy: its name, the working object, and what that declares."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

from .._trees.tree import Tree, option_by_leaf


class Capabilities(NamedTuple):
    """Whatever the core asks of a plugin. It declares each by an attribute of the same name; these are the defaults.

    Only `capabilities_of` looks at a plugin's class, and no route asks for its name, so a bundled one has no right that
    another lacks. The docstrings of `Loss` and `Strategy` tell users the same.
    """

    # How a loss was written: with `node_losses`, as given numbers, as a function, as a `SumLoss`, or by `add_losses`.
    form: Literal["nodes", "numbers", "function", "sums", "added"] = "nodes"

    # What a loss declares.

    # Its data: a read-only array or a DataFrame in leaf index order, the caller's own object, or None.
    reads: Literal["array", "table", "raw", "nothing"] = "array"
    # What its cells are. The command does not scale counts, and reads categories as the text that they are.
    cells: Literal["counts", "categories"] | None = None
    # The metric that suits it, for the routes that build a tree.
    tree_metric: str | None = None
    # Its method for clusters that are not subtrees.
    cluster_losses: Callable[..., Any] | None = None
    # Its method that returns a function from two sets of leaves to the loss of each pair, if it is a sum over pairs.
    pair_losses: Callable[..., Any] | None = None
    # Its node_losses takes the keyword min_size: the caller's limit, or None.
    uses_min_size: bool = False
    # Its method that picks values from the data, once. Its other methods get them as keywords.
    choose_options: Callable[..., Any] | None = None
    # It depends on the rows only through their Euclidean distances, so it may be simulated in fewer dimensions.
    is_euclidean: bool = False
    # It is a model's log odds, so that the cut at alpha = 0 is the most probable one.
    is_model: bool = False
    # A `ModelLoss`'s prior over partitions; None if the caller has not thought of one.
    partition_prior: str | None = "mixture"

    # What either declares.

    # The metric that it was given. With "precomputed", its data is a matrix of distances.
    metric: Any = None
    # Its options that have one value for each leaf. The library matches them to the leaves, and subsamples them.
    leaf_options: tuple[str, ...] = ()

    # What a strategy declares.

    # It finds the number of clusters itself.
    picks_k: bool = False
    # It has no cut without k, alpha or height, so that prune can say so before any work.
    needs_request: bool = False
    # It cannot do without known classes, as its option `classes`. The command gives it those of --classes.
    needs_classes: bool = False
    # It moves rows between clusters under the loss, so that they need not be subtrees.
    moves_rows: bool = False
    # Its clusters are runs of the leaf order, which need not be subtrees, and it sets no row aside.
    keeps_order: bool = False
    # Each of its clusters is a node less the clusters below it, and is named after that node.
    has_remainders: bool = False
    # It honours problem.penalty.
    uses_penalty: bool = False
    # The name of the installed strategy that gives a size which this one skips, under if_skipped="exact".
    exact_strategy: str | None = None

    @property
    def needs_tree(self) -> bool:
        """Whether the loss scores a node by its place in the tree, and not by its rows."""
        return self.reads == "nothing" and not self.is_of_leaf_options

    @property
    def is_of_leaf_options(self) -> bool:
        """Whether the loss can score rows by its options alone, without data."""
        return self.form == "sums" and any(name != "weights" for name in self.leaf_options)


class Plugin(NamedTuple):
    """`kind` is "loss", "penalty" or "strategy". `worker` has the method `node_losses` or `solve`."""

    kind: str
    name: str
    worker: Any
    can: Capabilities
    options: tuple[str, ...] | None = ()  # None for an object, which got its own when it was made
    takes_any_option: bool = False
    is_object: bool = False  # then `options` are only those that its base class adds
    # The values of its `leaf_options` that were given, and a function that makes it again with some other options.
    leaf_values: Mapping[str, Any] = {}
    remake: Callable[[Mapping[str, Any]], Plugin] | None = None
    # Of a sum of losses: each term's factor, and the term.
    terms: tuple[tuple[float, Plugin], ...] = ()

    @property
    def parts(self) -> tuple[Plugin, ...]:
        """The terms of a sum, or else this plugin alone. A rule for a loss holds for each of its parts."""
        return tuple(term for _, term in self.terms) or (self,)

    def with_each_part(self, change: Callable[[Plugin], Plugin]) -> Plugin:
        if not self.terms:
            return change(self)
        return self._replace(terms=tuple((factor, change(term)) for factor, term in self.terms))

    def with_options(self, changes: Mapping[str, Any]) -> Plugin:
        return self.remake(changes) if changes and self.remake is not None else self

    def on_leaves(self, tree: Tree) -> Plugin:
        """Return the plugin with its `leaf_options` in the order of this tree's leaves."""
        return self.with_options({name: option_by_leaf(tree, value, name) for name, value in self.leaf_values.items()})

    @property
    def title(self) -> str:
        """The words that name it at the start of a sentence."""
        is_nameless = self.name == "given" or self.kind == "penalty"
        if is_nameless:
            return f"The {self.kind}"
        return f"The {self.kind} {self.name!r}"

    def accepts(self, option: str) -> bool:
        return self.takes_any_option or option in (self.options or ())
