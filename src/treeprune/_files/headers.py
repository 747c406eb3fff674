"""What a header's cells give away: a column of ids, or numbers that name columns."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np

from .._support.arrays import Floats
from .._support.console import listing
from .._support.errors import TreePruneError
from .grid import Grid, Row
from .numbers import could_number_rows, rough_value

_SAMPLE_ROWS = 300
_ID_ANYWHERE = re.compile(
    r"(?i:ids?|idx|index|identifier|unnamed: 0|row[ _.]?names?|.+[ _.-]id|id[ _.-].+"
    r"|(?:row|sample|patient|subject|gene|probe(?:set)?|entrez|transcript|protein|feature|otu|tax|cell)id)"
    r"|.*[a-z](?:ID|Id)|ID[A-Z][a-z]+"
)
# NO in capitals is a gas.
_ID_IF_FIRST = re.compile(
    r"[Nn]o|(?i:#|no\.|nr\.?|names?|key|label|row|item|obs|number|.+[ _.](?:no\.?|nr\.?|name)"
    r"|(?:sample|subject|patient|participant|case)(?:[ _.]?number)?"
    r"|genes?|entrez(?:[ _.]?gene)?|probe(?:[ _.]?set)?|otu|taxon|species|strain|compound|feature|variable)"
)


def names_an_id(title: str, is_first: bool) -> bool:
    return bool(_ID_ANYWHERE.fullmatch(title) or (is_first and (not title or _ID_IF_FIRST.fullmatch(title))))


def numbers_are_a_header(grid: Grid, place: int, numeric: list[int]) -> bool:
    """Columns can be named by numbers: years, doses, or pandas' 0, 1, 2. Where that is only likely, ask."""
    row, others = grid.rows[place], grid.rows[place + 1 : place + _SAMPLE_ROWS]
    firsts = [other.cells[0] for other in others]
    # "Site_ID" is a title, but not if the ids below it look the same.
    if row.cells[0] and names_an_id(row.cells[0], True) and not (firsts and names_an_id(firsts[0], True)):
        return True
    columns = [column for column in numeric if column < len(row.cells) and row.cells[column]]
    cells = [row.cells[column] for column in columns]
    rises = all(rough_value(a) < rough_value(b) for a, b in pairwise(cells))
    if not row.cells[0] and all(firsts):
        # Or else the first value is missing. Row names are text, or count the rows.
        are_counts = could_number_rows(firsts) and all(map(str.isdecimal, cells))
        return 0 not in numeric or (rises and are_counts)
    if rises and len(cells) > 1 and others and _stands_apart(row, others, columns, has_ids=0 not in numeric):
        raise TreePruneError(
            f"{grid.name}, line {row.line}: {listing(cells, 4)} could be names of columns, or data. "
            "Pass --header or --no-header."
        )
    return False


def _stands_apart(row: Row, others: list[Row], columns: list[int], has_ids: bool) -> bool:
    """Whether a row of rising numbers is unlike the rows below it."""

    def values_of(each: Row) -> Floats:
        return np.array([rough_value(each.cells[c]) if c < len(each.cells) else np.nan for c in columns])

    first, below = values_of(row), np.nan_to_num([values_of(other) for other in others])
    low, high = below.min(axis=0), below.max(axis=0)
    is_whole, others_are_whole = all(row.cells[c].isdecimal() for c in columns), (below % 1 == 0).all()
    others_rise = (np.diff(below) > 0).all(axis=1).mean() > 0.2
    is_outside = len(others) > 3 and ((first < low) | (first > high)).all()
    is_far_outside = len(others) > 3 and ((first < low - 10 * (high - low)) | (first > high + 10 * (high - low))).all()
    if is_whole and first.tolist() == list(range(len(first))):
        return bool(not others_are_whole or is_outside or (len(first) > 2 and not others_rise))
    are_years = is_whole and first[0] >= 1900 and first[-1] < 2100 and not ((below >= 1900) & (below < 2100)).any()
    others_are_numbered = len(others) > 2 and all(re.search(r"\d", other.cells[0]) for other in others)
    has_odd_id = has_ids and others_are_numbered and not re.search(r"\d", row.cells[0])
    is_odd_kind = has_ids and is_whole and not others_are_whole and len(first) > 2
    return bool(are_years or has_odd_id or is_odd_kind or is_far_outside or (len(first) > 5 and not others_rise))
