"""The keys that treeprune makes for nodes, and the names by which people read them.

`Levels` and `Rest` equal plain tuples, so users can write them as such. Their types tell them from a user's own key
that happens to look alike, such as the path ("node", 3).
"""

from __future__ import annotations

import gc
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._support.arrays import Array, object_array

_MISSING_LEVEL = "?"
_SHORT_PATH_ENDING = "unclassified"
_ROOT_NAME = "all"


class _OwnKey(tuple[Any, ...]):
    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle must name no private class. A tree's pickle holds its keys' types beside them.
        return tuple, (tuple(self),)


class Levels(_OwnKey):
    """The key of a node in a hierarchy: the levels of its path. As text it is "Bacteria/Firmicutes"."""

    __slots__ = ()

    def __str__(self) -> str:
        return "/".join(self.names())

    def names(self) -> list[str]:
        return [level_name(level) for level in self] or [_ROOT_NAME]


class FilledLevels(Levels):
    """The key of the node that holds the rows of a short path. As text it is "Bacteria/unclassified"."""

    __slots__ = ()

    def names(self) -> list[str]:
        levels = list(self)
        while levels and levels[-1] is None:
            levels.pop()
        return [*map(level_name, levels), _SHORT_PATH_ENDING]


class Rest(_OwnKey):
    """The key ("rest", key, j) of what is left of a node after j children. As text it is "other Firmicutes"."""

    __slots__ = ()

    @property
    def is_of_named_node(self) -> bool:
        """A label without a letter is a support, and no name."""
        _, whole, _ = self
        return isinstance(whole, Levels) or (isinstance(whole, str) and any(map(str.isalpha, whole)))

    def __str__(self) -> str:
        _, whole, _ = self
        if isinstance(whole, Levels) and whole:
            *above, last = whole.names()
            return "/".join([*above, f"other {last}"])
        if isinstance(whole, str) and self.is_of_named_node:
            return f"other {whole}"
        return "other"


def make_keys(kind: type[_OwnKey], tuples: Iterable[tuple[Any, ...]]) -> list[Any]:
    """Make many keys. Python would search them for cycles again and again, which takes most of the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return list(map(kind, tuples))
    finally:
        if was_collecting:
            gc.enable()


def level_name(level: Hashable) -> str:
    if level is None:
        return _MISSING_LEVEL
    # pandas makes floats of a column of whole numbers with a missing value.
    if isinstance(level, float) and level.is_integer():
        return str(int(level))
    return " ".join(str(level).splitlines())


def is_made_up_key(key: Any) -> bool:
    """Tell whether this is the key ("node", number), which a reader gives to a node that has no name."""
    return isinstance(key, tuple) and not isinstance(key, Levels) and len(key) == 2 and key[0] == "node"


def has_own_name(key: Any) -> bool:
    """Tell whether this key's name is one that we make, and may therefore change to keep it distinct."""
    return isinstance(key, Levels | Rest)


def name_of(key: Any) -> str | None:
    """Return the name of the node with this key; None if the key is only a number, or the like."""
    if isinstance(key, str | Levels) or (isinstance(key, Rest) and key.is_of_named_node):
        return str(key)
    return None


def made_distinct(names: Iterable[str], may_change: Iterable[bool]) -> list[str]:
    """Number those names that repeat and may change, as in "other #2"."""
    names = list(names)
    counts = Counter(names)
    last_numbers: Counter[str] = Counter()
    distinct = []
    for name, is_changeable in zip(names, may_change):
        numbered = name
        while is_changeable and counts[name] > 1 and numbered in counts:
            last_numbers[name] += 1
            numbered = f"{name} #{last_numbers[name]}"
        distinct.append(numbered)
    return distinct


def as_plain_key(key: Any) -> Any:
    """Return the key without our types, for code that takes a key's text to be distinct."""
    if isinstance(key, Rest):
        word, whole, n_given_up = key
        return word, as_plain_key(whole), n_given_up
    return tuple(key) if isinstance(key, Levels) else key


# A tree's pickle holds a number for each key: its type's place here, which never changes. A rest has that of its
# whole node's key, plus _REST.
_PATH_TYPES = (None, Levels, FilledLevels)
_REST = 4


def types_to_store(keys: Array | None) -> Array | None:
    """Return a number for each key's type; None if no key is one of ours."""
    if keys is None or keys.dtype != object or {Levels, FilledLevels, Rest}.isdisjoint(map(type, keys)):
        return None
    return np.array([_type_number(key) for key in keys], np.int8)


def _type_number(key: Any) -> int:
    if isinstance(key, Rest):
        return _REST + _type_number(key[1])
    return _PATH_TYPES.index(type(key)) if isinstance(key, Levels) else 0


def with_stored_types(keys: Array, types: Array) -> Array:
    return object_array([_as_type(key, number) for key, number in zip(keys, types.tolist())])


def _as_type(key: Any, number: int) -> Any:
    if number >= _REST:
        word, whole, n_given_up = key
        return Rest((word, _as_type(whole, number - _REST), n_given_up))
    kind = _PATH_TYPES[number]
    return key if kind is None else kind(key)
