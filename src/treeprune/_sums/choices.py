"""What a model says while another loss wraps it, so that the results and the guards can know of it too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from .._trees.tree import Tree


@dataclass
class Heard:
    """The values that models have chosen, by name, and their priors over partitions."""

    choices: dict[str, list[Any]] = field(default_factory=dict)
    priors: set[str | None] = field(default_factory=set)

    def chosen(self) -> dict[str, Any]:
        """Return the value of each name, leaving out a name that got several."""
        return {name: values[0] for name, values in self.choices.items() if len(set(map(repr, values))) == 1}


# The tree that is being scored, and what was heard.
_listener: ContextVar[tuple[Tree, Heard] | None] = ContextVar("listener", default=None)


def report_choice(tree: Tree, chosen: Mapping[str, Any]) -> None:
    listener = _listener.get()
    if listener is not None and listener[0] is tree:
        for name, value in chosen.items():
            listener[1].choices.setdefault(name, []).append(value)


def report_prior(tree: Tree, prior: str | None) -> None:
    listener = _listener.get()
    if listener is not None and listener[0] is tree:
        listener[1].priors.add(prior)


@contextmanager
def listening(tree: Tree) -> Iterator[Heard]:
    """Note what models say of this tree within the block."""
    heard = Heard()
    token = _listener.set((tree, heard))
    try:
        yield heard
    finally:
        _listener.reset(token)
