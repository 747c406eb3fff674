"""From cells to numbers, with a decimal point or a decimal comma, and any separator of thousands."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from .._support.arrays import Floats
from .._support.console import say
from .._support.errors import TreePruneError

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", ".", "?"}
_GAPS = " '\u2019\u00a0\u2009\u202f"
_PLAIN = re.compile(r"[0-9eE+.\n-]*")
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    # With a point, the groups may be Indian: 12,34,567.
    indian = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]}{_GAPS}][0-9]{{3}})+{indian}"
    return re.compile(rf"[-+\u2212]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+\u2212]?[0-9]+)?")


_WRITTEN_WITH = {mark: _pattern(mark).fullmatch for mark in ".,"}
_TO_PLAIN = {
    mark: str.maketrans({mark: ".", "\u2212": "-"} | dict.fromkeys(other + _GAPS))
    for mark, other in _OTHER_MARK.items()
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_WRITTEN_WITH["."](cell) or _WRITTEN_WITH[","](cell))


def is_count(cell: str) -> bool:
    """Digits alone, and few enough for an integer of 64 bits."""
    return re.fullmatch(r"[0-9]{1,18}", cell) is not None


def rough_value(cell: str) -> float:
    """For guessing at a layout, before the decimal mark is known. NaN for what is no number."""
    for mark, matches in _WRITTEN_WITH.items():
        if matches(cell):
            return float(cell.translate(_TO_PLAIN[mark]))
    return np.nan


def is_numeric_column(cells: Sequence[str]) -> bool:
    """Whether half the values or more are numbers. The others are then stray words."""
    values = [cell for cell in cells[:: max(1, len(cells) // 500)] if not is_missing(cell)]
    values = values or [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, values)) >= max(1, len(values))


def could_number_rows(cells: Sequence[str]) -> bool:
    """Whole numbers that all differ."""
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def looks_like_ids(cells: Sequence[str]) -> bool:
    """Text, or whole numbers padded with zeros."""
    if re.search(r"\n0\d+\n", "\n" + "\n".join(cells) + "\n") and not any(
        "." in cell or "," in cell for cell in cells if is_number(cell)
    ):
        return True
    return not is_numeric_column(cells) and not all(map(is_missing, cells))


def parse_columns(
    columns: Sequence[Sequence[str]],
    place: Callable[[int, int], str],
    decimal: str | None,
    delimiter: str | None,
    known: Sequence[Floats | None] = (),
) -> list[Floats]:
    """A missing value becomes NaN. `place(column, row)` names a cell. A `known` column has only its first cells.

    The decimal mark is what the column's cells prove, else what the file's do.
    """
    proven = [decimal or proven_mark(cells) for cells in columns]
    in_file = set(proven) - {None}
    if "," in in_file and decimal is None:
        say("Reading commas as decimal marks.")
    parsed = []
    for column, cells in enumerate(columns):
        if known and (values := known[column]) is not None:
            parsed.append(values)
            continue
        mark = proven[column] or (next(iter(in_file)) if len(in_file) == 1 else None)
        doubts_points = mark is None and bool(delimiter == ";" or in_file or _looks_like_thousands(cells))
        for row, cell in enumerate(cells if mark is None else ()):
            # Points with three decimals are everyday, unless the file has a sign of decimal commas.
            if ("," in cell or ("." in cell and doubts_points)) and is_number(cell):
                raise TreePruneError(
                    f"{place(column, row)}: {cell!r} could have a decimal mark or a separator of thousands. "
                    "Name the decimal mark: --decimal . or --decimal ,"
                )
        parsed.append(_parse(cells, mark or ".", lambda row, column=column: place(column, row)))  # type: ignore[misc]
    return parsed


def _looks_like_thousands(cells: Sequence[str]) -> bool:
    """1.200 beside 950: what pads decimals with zeros would have written 950.000."""
    return any("." in cell and cell.endswith("0") for cell in cells) and any(map(str.isdecimal, cells))


def proven_mark(cells: Sequence[str]) -> str | None:
    """That of the first cell that can be read only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark, matches in _WRITTEN_WITH.items() if matches(cell)]
            if len(fitting) == 1:
                return fitting[0]
    return None


def _parse(cells: Sequence[str], mark: str, place: Callable[[int], str]) -> Floats:
    values = _parse_plain(cells) if mark == "." else None
    if values is None:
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
    for row in np.flatnonzero(np.isinf(values))[:1].tolist():
        raise TreePruneError(f"{place(row)}: {cells[row]!r} is too large a number.")
    return values


def _parse_plain(cells: Sequence[str]) -> Floats | None:
    """The quick way, for a column with nothing unusual in it."""
    try:
        return np.array(list(map(float, cells))) if _PLAIN.fullmatch("\n".join(cells)) else None
    except ValueError:
        return None
