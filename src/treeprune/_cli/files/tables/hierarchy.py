"""The columns that --hierarchy names, which hold each row's path."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...._support.arrays import Array
from ...._support.errors import TreePruneError, count_of, warn
from ...console import listing, say
from ..columns import find_columns
from ..settings import Settings
from ..text.delimited import Text
from ..text.grid import Grid
from ..text.numbers import is_missing_word, is_numeric_column
from ..text.unicode_forms import composed
from .layout import Layout
from .text_layout import grid_of_words

_SAMPLE_LINES = 200
_LEAST_ROWS_TO_TELL_IDS = 10


def hierarchy_columns(layout: Layout, settings: Settings) -> list[int]:
    if settings.hierarchy is None:
        return []
    return find_columns(settings.hierarchy, layout.titles, "--hierarchy")


def read_paths(layout: Layout, settings: Settings) -> Array | None:
    """Return the cells of those columns, with None for a missing one; None without --hierarchy."""
    columns = hierarchy_columns(layout, settings)
    if not columns:
        return None
    if settings.separator is not None and len(columns) > 1:
        raise TreePruneError(f"--separator splits one column, and --hierarchy names {len(columns)}.")
    say(f"Paths from {listing([layout.titles[column] for column in columns])}.")

    paths = np.empty((len(layout.lines), len(columns)), object)
    missing: Counter[str] = Counter()
    for level, column in enumerate(columns):
        counts = Counter(layout.cells[column])
        missing_here = {cell: count for cell, count in counts.items() if is_missing_word(cell)}
        paths[:, level] = [None if cell in missing_here else composed(cell) for cell in layout.cells[column]]
        missing.update(missing_here)
    del missing[""]
    if missing:
        say(f"Read {count_of(missing.total(), 'level')} as missing: {listing(list(missing))}.")
    is_top_level_of_ids = len(columns) > 1 and len(set(paths[:, 0])) == len(paths) >= _LEAST_ROWS_TO_TELL_IDS
    if is_top_level_of_ids:
        warn(f"The top level, {layout.titles[columns[0]]}, differs in every row. If it holds ids, leave it out.")
    return paths


def is_all_words(content: Text | Grid, settings: Settings) -> bool:
    """Tell whether the table has no column of numbers, by which its header and its delimiter could be told."""
    if isinstance(content, Text):
        n_lines = settings.skip + _SAMPLE_LINES
        content = Text(content.name, "\n".join(content.text.split("\n", n_lines)[:n_lines]))
    try:
        rows = grid_of_words(content, settings).rows[:_SAMPLE_LINES]
    except TreePruneError:
        return False
    usual_length = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    columns = zip(*(row.cells for row in rows if len(row.cells) == usual_length))
    return not any(is_numeric_column(cells) for cells in columns)
