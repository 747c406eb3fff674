"""What a cell's text stands for: a number, a date, a missing value, or a name.

A number may have a decimal point or a decimal comma, and any separator of thousands.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from ..._support.arrays import Floats
from ..._support.errors import TreePruneError
from ..console import say

# A distance this near to 0, on either side, is what rounding left of 0.
ROUNDED_ZERO = 1e-5
# What may stand around a number.
UNITS = "%$€£ "

_SAMPLE_CELLS = 500
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", ".", "?"}
# Spaces and apostrophes that may separate thousands.
_GROUPING = " '\u2019\u00a0\u2009\u202f"
_PLAIN = re.compile(r"[0-9eE+.\n-]*")
_OTHER_MARK = {".": ",", ",": "."}

_TIME = r"(?:[T ]\d\d?:\d\d.*)?"
ISO_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d{_TIME}")
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_FORMS = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    r"\d\d?[-/.]\d\d?[-/.]\d{4}",
    r"\d\d?/\d\d?/\d\d",
    rf"\d\d?[ -]{_MONTH}[ -]\d{{2,4}}",
    rf"{_MONTH} \d\d?, \d{{4}}",
)
_ANY_DATE = re.compile(f"(?:{'|'.join(_DATE_FORMS)}){_TIME}")


def _pattern(mark: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark. The other mark may then separate thousands."""
    sign = r"[-+\u2212]?"
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]}{_GROUPING}][0-9]{{3}})+"
    if mark == ".":
        # The groups may be Indian: 12,34,567.
        whole += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    digits = rf"(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return re.compile(rf"{sign}(?:{digits})(?:[eE]{sign}[0-9]+)?")


_WRITTEN_WITH = {mark: _pattern(mark).fullmatch for mark in ".,"}
_TO_PLAIN = {
    mark: str.maketrans({mark: ".", "\u2212": "-"} | dict.fromkeys(other + _GROUPING))
    for mark, other in _OTHER_MARK.items()
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_missing_word(cell: str) -> bool:
    """As `is_missing`, in a column of words. There "None" is a common value, as of treatments."""
    return is_missing(cell) and cell.lower() != "none"


def is_number(cell: str) -> bool:
    return bool(_WRITTEN_WITH["."](cell) or _WRITTEN_WITH[","](cell))


def is_count(cell: str) -> bool:
    """Digits alone, and few enough for an integer of 64 bits."""
    return re.fullmatch(r"[0-9]{1,18}", cell) is not None


def rough_value(cell: str) -> float:
    """A cell's value for guessing at a header, before the decimal mark is known. NaN for what is no number."""
    for mark, matches in _WRITTEN_WITH.items():
        if matches(cell):
            return float(cell.translate(_TO_PLAIN[mark]))
    return np.nan


def is_numeric_column(cells: Sequence[str]) -> bool:
    """Whether half the values or more are numbers. The others are then stray words."""
    values = [cell for cell in cells[:: max(1, len(cells) // _SAMPLE_CELLS)] if not is_missing(cell)]
    values = values or [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, values)) >= max(1, len(values))


def is_date_column(cells: Sequence[str]) -> bool:
    return are_most(cells, _ANY_DATE.fullmatch)


def are_most(cells: Sequence[str], fits: Callable[[str], object]) -> bool:
    """Tell whether half the values or more fit, in a sample from all through the column."""
    values = [cell for cell in cells if not is_missing(cell)]
    sample = values[:: max(1, len(values) // _SAMPLE_CELLS)]
    return 2 * sum(bool(fits(cell)) for cell in sample) >= max(1, len(sample))


def could_number_rows(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers that all differ."""
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def looks_like_ids(cells: Sequence[str]) -> bool:
    """Whether a column holds text, or whole numbers padded with zeros."""
    is_padded = re.search(r"(?m)^0\d+$", "\n".join(cells))
    if is_padded and not any(("." in cell or "," in cell) and is_number(cell) for cell in cells):
        return True
    return not is_numeric_column(cells) and not all(map(is_missing, cells))


def proven_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of the first cell that can be read only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark, matches in _WRITTEN_WITH.items() if matches(cell)]
            if len(fitting) == 1:
                return fitting[0]
    return None


def parse_columns(
    columns: Sequence[Sequence[str]],
    place: Callable[[int, int], str],
    decimal: str | None,
    delimiter: str | None,
    known: Sequence[Floats | None] = (),
) -> list[Floats]:
    """Parse each column, with NaN for a missing value. `place(column, row)` names a cell for a message.

    The decimal mark is `decimal`, else what the column's cells prove, else what the file's do. A column whose values
    are `known` already has only its first cells.
    """
    marks = [decimal or proven_mark(cells) for cells in columns]
    marks_in_file = {mark for mark in marks if mark}
    if "," in marks_in_file and decimal is None:
        say("Reading commas as decimal marks.")
    only_mark = min(marks_in_file) if len(marks_in_file) == 1 else None
    has_sign_of_commas = delimiter == ";" or "," in marks_in_file

    parsed = []
    for column, cells in enumerate(columns):
        values = known[column] if known else None
        if values is None:
            mark = marks[column] or only_mark
            if mark is None:
                _refuse_ambiguous(cells, partial(place, column), has_sign_of_commas)
            values = _parse(cells, mark or ".", partial(place, column))
        parsed.append(values)
    return parsed


def _refuse_ambiguous(cells: Sequence[str], place: Callable[[int], str], has_sign_of_commas: bool) -> None:
    """Refuse 1,234 where no cell shows the decimal mark. 1.234 is everyday, and needs a reason for doubt."""
    doubts_points = has_sign_of_commas or _looks_like_thousands(cells)
    for row, cell in enumerate(cells):
        if ("," in cell or ("." in cell and doubts_points)) and is_number(cell):
            raise TreePruneError(
                f"{place(row)}: {cell!r} could have a decimal mark or a separator of thousands. "
                "Name the decimal mark: --decimal . or --decimal ,"
            )


def _looks_like_thousands(cells: Sequence[str]) -> bool:
    """1.200 beside 950: what pads decimals with zeros would have written 950.000."""
    return any("." in cell and cell.endswith("0") for cell in cells) and any(map(str.isdecimal, cells))


def _parse(cells: Sequence[str], mark: str, place: Callable[[int], str]) -> Floats:
    values = _parse_plain(cells) if mark == "." else None
    if values is None:
        values = _parse_one_by_one(cells, mark, place)
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise TreePruneError(f"{place(row)}: {cells[row]!r} is too large a number.")
    return values


def _parse_plain(cells: Sequence[str]) -> Floats | None:
    """The quick way, for a column with nothing unusual in it."""
    if not _PLAIN.fullmatch("\n".join(cells)):
        return None
    try:
        return np.array(list(map(float, cells)))
    except ValueError:
        return None


def _parse_one_by_one(cells: Sequence[str], mark: str, place: Callable[[int], str]) -> Floats:
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if _WRITTEN_WITH[mark](cell):
            values[row] = float(cell.translate(_TO_PLAIN[mark]))
        elif is_number(cell):
            raise TreePruneError(
                f"{place(row)}: {cell!r} does not fit the decimal mark {mark!r} of the other numbers. "
                "Correct it, or pass --decimal."
            )
        elif not is_missing(cell):
            raise TreePruneError(
                f"{place(row)}: {cell[:40]!r} is not a number. Correct it or, if a whole column "
                "of a table is no feature, pass it as --id or leave it out of --columns."
            )
    return values


# Unicode can write é as one character or as two, and systems differ. In a file, both forms are one name.


def composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def all_composed(names: Iterable[str]) -> list[str]:
    return list(map(composed, names))


# The titles that show a column to hold ids.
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
    """Whether a column with this title holds ids. More titles say so of the first column, and so does an empty one."""
    if _ID_ANYWHERE.fullmatch(title):
        return True
    return is_first and (not title or _ID_IF_FIRST.fullmatch(title) is not None)
