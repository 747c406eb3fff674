"""All that the library knows of a loss or a strategy: its name, the working object, and what that can do."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Literal

from .._support.arguments import one_of


@dataclass(frozen=True)
class Capabilities:
    """A plugin declares each by an attribute of the same name. These are the defaults."""

    # A loss's data: a read-only array or a DataFrame in leaf index order, the caller's own object, or None.
    reads: Literal["array", "table", "raw", "nothing"] = "array"
    # A loss's method for clusters that are not subtrees.
    cluster_losses: Any = None
    # A loss whose node_losses takes the keyword min_size: the caller's limit, or None.
    uses_min_size: bool = False
    # A loss's method that picks values from the data, once. Its other methods get them as keywords.
    choose_options: Any = None
    # A loss that is a model's log odds, so that the cut at alpha = 0 is the most probable one.
    is_model: bool = False
    # The metric that it was given. With "precomputed", its data is a matrix of distances.
    metric: Any = None
    # A strategy that finds the number of clusters itself.
    picks_k: bool = False
    # A strategy that has no cut without k, alpha or height, so that prune can say so before any work.
    needs_request: bool = False
    # A strategy that honours problem.penalty.
    uses_penalty: bool = False

    @classmethod
    def of(cls, worker: object, kind: str) -> Capabilities:
        """Read the capabilities that this object declares."""
        declared = [field.name for field in fields(cls) if hasattr(worker, field.name)]
        found = cls(**{name: getattr(worker, name) for name in declared})
        if kind != "strategy":
            one_of("A loss's attribute reads", found.reads, ("array", "table", "raw", "nothing"))
        return found


@dataclass(frozen=True)
class Plugin:
    """`kind` is "loss", "penalty" or "strategy". `worker` has the method `node_losses` or `solve`."""

    kind: str
    name: str
    worker: Any
    can: Capabilities
    options: tuple[str, ...] | None = ()  # None for an object, which got its own when it was made
    takes_any_option: bool = False

    @property
    def title(self) -> str:
        """The words that name it at the start of a sentence."""
        is_nameless = self.name == "given" or self.kind == "penalty"
        if is_nameless:
            return f"The {self.kind}"
        return f"The {self.kind} {self.name!r}"

    def accepts(self, option: str) -> bool:
        return self.takes_any_option or option in (self.options or ())
