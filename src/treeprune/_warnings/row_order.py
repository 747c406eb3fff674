"""Warnings of labelled rows that are taken by position, and so may meet the wrong leaves."""

from __future__ import annotations

from collections.abc import Hashable

from .._support.errors import show_some, warn


def warn_of_unknown_labels(argument: str, labels: list[Hashable]) -> None:
    warn(f"The rows of {argument} go in the leaves' order: none of its labels ({show_some(labels, 3)}) names a leaf.")


def warn_that_keys_are_positions() -> None:
    warn(
        "to_dict() is keyed by the rows' positions, but the tree was built from a table whose index has other "
        "integers, so table.groupby(cut.to_dict()) would be wrong. Use cut.to_series(), which has that index."
    )


def warn_of_plain_values_beside_moved_data(name: str) -> None:
    warn(
        f"The data is matched to the tree by name, and has its rows in another order than the tree was built from. "
        f"But {name} has no labels, and is taken in the tree's order. Pass it as a Series with the rows' names."
    )
