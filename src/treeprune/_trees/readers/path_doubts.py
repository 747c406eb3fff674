"""Warnings of paths that were probably not read as they were meant."""

from __future__ import annotations

import numpy as np

from ..._support.arrays import object_array
from ..._support.errors import show, warn
from ..._support.messages import message
from ..._warnings.spellings import plain_spellings, show_both
from .path_nodes import PathNodes, group_pairs

_NEARLY_ALL = 0.9
# Fewer rows all differ too easily by chance.
_LEAST_ROWS_TO_BE_FLAT = 5
_PAIRS_SHOWN = 3


def warn_if_unsplit(nodes: PathNodes, doubt: str | None) -> None:
    """Warn once of paths that stayed in one piece. `doubt` is what their text suggested, if anything."""
    names = nodes.ranks[0].values
    n_paths = np.count_nonzero(nodes.lengths)
    is_flat = len(nodes.ranks) == 1 and n_paths >= _LEAST_ROWS_TO_BE_FLAT and len(names) >= _NEARLY_ALL * n_paths
    for_codes = message(
        "If they are codes whose first characters are the levels, pass the likes of `widths=[2, 3, 4]`."
    )
    if is_flat and doubt:
        warn(message("{} Nearly all paths differ, so the tree is flat. {}", doubt, for_codes))
    elif is_flat:
        template = (
            "Each path, such as {}, has one level, and nearly all differ, so the tree is flat. "
            "If some mark parts their levels, pass it as `separator`. {}"
        )
        warn(message(template, show(names[0]), for_codes))
    elif doubt:
        warn(doubt)


def warn_if_subtotals(nodes: PathNodes) -> None:
    if nodes.has_rows_for_all_ranks():
        template = (
            "Nearly every inner node has a row of its own. If those {:,} rows are subtotals, each count is used once "
            "for every rank: pass `subtotals=True` to leave them out. If they are not, pass `subtotals=False`."
        )
        warn(message(template, int(nodes.is_extended().sum())))


def warn_of_near_equal_siblings(nodes: PathNodes) -> None:
    """They stay apart, since A and a can be two alleles, or two folders."""
    import pandas as pd

    pairs: list[tuple[str, str]] = []
    for rank in nodes.ranks:
        is_text = np.array([isinstance(value, str) for value in rank.values.tolist()])
        names = rank.values[is_text]
        spellings, _ = pd.factorize(object_array(plain_spellings(names.tolist())))
        groups, firsts = group_pairs(rank.parents[is_text], spellings)
        first_alike = firsts[groups]
        repeats = np.flatnonzero(first_alike != np.arange(len(names)))
        pairs += zip(names[first_alike[repeats]], names[repeats])
    if not pairs:
        return
    shown = "; ".join(show_both(*pair) for pair in pairs[:_PAIRS_SHOWN])
    if len(pairs) > _PAIRS_SHOWN:
        shown += f"; and {len(pairs) - _PAIRS_SHOWN:,} more"
    warn(
        f"Some siblings are spelt nearly alike, and are separate nodes: {shown}. "
        "If two are the same, spell them in one way."
    )
