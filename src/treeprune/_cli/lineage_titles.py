"""The warning of a table that has a column for each taxon, and beside those the samples' metadata."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .._support.errors import warn
from .console import listing

_SEPARATORS = ";|"


def warn_of_columns_beside_lineages(titles: Sequence[str]) -> bool:
    """Warn if most of the columns in use are named by lineages, but not all. Tell whether that is so."""
    for mark in _SEPARATORS:
        # Lineages share their first levels, which names such as TP53|7157 do not.
        first_levels = Counter(title.partition(mark)[0] for title in titles if mark in title)
        n_sharing = sum(count for count in first_levels.values() if count > 1)
        others = [title for title in titles if mark not in title]
        if others and 2 * n_sharing > len(titles):
            warn(
                f"Most column names are lineages. These are not, and yet count as taxa: {listing(others)}. "
                "If they describe the samples, choose the taxa with --columns FIRST:LAST."
            )
            return True
    return False
