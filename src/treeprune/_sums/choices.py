"""What a model chooses while another loss wraps it, so that a result can report that too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .._trees.tree import Tree

# The tree that is being scored, and the values that were chosen on it so far, by name.
_listener: ContextVar[tuple[Tree, dict[str, list[Any]]] | None] = ContextVar("listener", default=None)


def report_choice(tree: Tree, chosen: Mapping[str, Any]) -> None:
    listener = _listener.get()
    if listener is not None and listener[0] is tree:
        for name, value in chosen.items():
            listener[1].setdefault(name, []).append(value)


@contextmanager
def listening_for_choices(tree: Tree, chosen: dict[str, Any]) -> Iterator[None]:
    """Add to `chosen` what is chosen on this tree within the block. A name that gets several values is left out."""
    heard: dict[str, list[Any]] = {}
    token = _listener.set((tree, heard))
    try:
        yield
    finally:
        _listener.reset(token)
    for name, values in heard.items():
        if len(set(map(repr, values))) == 1:
            chosen[name] = values[0]
