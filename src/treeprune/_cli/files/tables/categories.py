"""Tables whose cells are categories, for the loss `categorical`.

The other readers tell the header, the titles and the delimiter from where the numbers are. Here there may be none, so
the rules are stricter: the first row is the header, and all rows have its length.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ...._support.errors import TreePruneError, warn
from ...._warnings.spellings import plain_spellings, show_both
from ...console import say
from ..columns import find_column, find_columns
from ..items import Items, counted_ids
from ..settings import Settings
from ..text.delimited import Text
from ..text.grid import Grid
from ..text.numbers import is_missing, is_missing_word
from ..text.unicode_forms import all_composed, composed
from .hierarchy import hierarchy_columns, read_paths
from .id_titles import names_an_id
from .layout import Layout
from .table import complete_rows, report
from .text_layout import text_layout

# Among fewer rows, categories all differ too easily by chance.
_LEAST_ROWS_TO_TELL_IDS = 3


def read_categories(content: Text | Grid, settings: Settings) -> Items:
    """Read each cell as the text that it is, and a missing one as None. Say what was read."""
    if settings.transpose or settings.weights:
        raise TreePruneError("The loss 'categorical' takes neither --transpose nor weights.")
    layout = text_layout(content, settings)
    for remark in layout.remarks:
        say(remark)
    titles = layout.titles
    classes = None if settings.classes is None else find_column(settings.classes, titles, "--classes")
    named = None if settings.columns is None else find_columns(settings.columns, titles)
    levels = hierarchy_columns(layout, settings)
    ids = _id_column(layout, settings, taken=[classes, *levels, *(named or ())])
    features = _feature_columns(layout, named, ids, classes, levels)

    cells = {
        column: _with_none_for_missing(layout.cells[column]) for column in (*features, classes) if column is not None
    }
    for column in features:
        _warn_of_near_repeats(layout.cells[column], titles[column])
    # A missing feature counts for nothing, and so is no reason to refuse its row.
    must_be_there = [column for column in cells if column == classes or settings.drop_missing]
    missing = {column: np.equal(cells[column], np.array(None)) for column in must_be_there}
    is_kept = complete_rows(missing, layout.place, layout.lines, "line", settings)

    names = counted_ids(len(is_kept)) if ids is None else layout.cells[ids]
    used = [titles[column] for column in features]
    left_out = [title for column, title in enumerate(titles) if column not in (*cells, ids, *levels)]
    report(layout.grid.name, int(is_kept.sum()), used, left_out, None if ids is None else titles[ids], settings)
    paths = read_paths(layout, settings)
    return Items(
        list(compress(names, is_kept.tolist())),
        np.column_stack([cells[column] for column in features])[is_kept],
        classes=None if classes is None else cells[classes][is_kept],
        features=used,
        paths=None if paths is None else paths[is_kept],
        has_counted_ids=ids is None,
    )


def _id_column(layout: Layout, settings: Settings, taken: list[int | None]) -> int | None:
    """Unless a flag says so, ids are in a column whose cells all differ: the first, or one that is titled so."""
    if settings.id == "none" and "none" not in layout.titles:
        return None
    if settings.id is not None:
        return find_column(settings.id, layout.titles, "--id")
    for column, cells in enumerate(layout.cells):
        is_titled_so = layout.header is not None and names_an_id(layout.header[column], column == 0)
        is_likely = is_titled_so or (column == 0 and len(cells) >= _LEAST_ROWS_TO_TELL_IDS)
        if is_likely and column not in taken and len(set(cells)) == len(cells):
            return column
    return None


def _feature_columns(
    layout: Layout, named: list[int] | None, ids: int | None, classes: int | None, levels: list[int]
) -> list[int]:
    if named is not None:
        if ids in named or classes in named:
            raise TreePruneError("--columns has the column of the ids or of the classes. Leave that out.")
        return named
    others = [column for column in range(len(layout.cells)) if column not in (ids, classes, *levels)]
    features = [column for column in others if any(layout.cells[column])]
    if not features:
        raise TreePruneError(f"{layout.grid.name} has no column of categories beside the ids and the classes.")
    return features


def _with_none_for_missing(cells: Sequence[str]) -> np.ndarray:
    missing = set(filter(is_missing_word, set(cells)))
    return np.array([None if cell in missing else composed(cell) for cell in cells], dtype=object)


def _warn_of_near_repeats(cells: Sequence[str], title: str) -> None:
    """Warn of two categories that may be one, typed in two ways. They stay apart, since A and a can be two alleles."""
    first_spellings: dict[str, str] = {}
    categories = all_composed(dict.fromkeys(cells))
    for cell, plain in zip(categories, plain_spellings(categories)):
        first = first_spellings.setdefault(plain, cell)
        if first != cell and not (is_missing(first) or is_missing(cell)):
            warn(
                f"In column {title}, {show_both(first, cell)} are spelt differently, and are two categories. "
                "If they are the same, spell them in one way."
            )
            return
