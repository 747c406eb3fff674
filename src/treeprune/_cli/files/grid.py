"""Rows of text cells, each with the line that it came from, and splitting lines into them at a known delimiter."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._support.errors import TreePruneError
from .cells import is_number
from .settings import require_few_cells

_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#NV")
# Three delimiters that are not one character of the file.
SPACES = " "  # any run of spaces and tabs
WIDE_SPACES = "  "  # a tab, or two spaces or more, so that a name may hold single spaces
ONE_COLUMN = "\x1f"  # a character that text does not hold


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The cell in this column; empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells, up to the last cell that is not empty."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(("#", "//")) and not _SPREADSHEET_ERROR.fullmatch(self.cells[0])

    @property
    def is_remark(self) -> bool:
        """A comment beyond doubt, where "#1" might be an id."""
        return self.is_comment and self.cells[0][:2] in ("#", "# ", "##", "//")


@dataclass(frozen=True)
class Grid:
    """The cells of a file or a sheet. No row is empty."""

    name: str
    rows: list[Row]
    delimiter: str | None  # None for a workbook
    margin: int  # so many empty columns were dropped on the left
    notes: Sequence[int] = ()  # the lines that were dropped as no data
    empty_rows: Sequence[int] = ()  # the lines that were dropped since their cells are all empty

    @classmethod
    def of(cls, name: str, rows: Iterable[tuple[int, list[str]]], delimiter: str | None) -> Grid:
        """Make a grid of numbered rows. Cells lose the spaces around them, and empty rows are dropped."""
        kept = []
        empty_rows = []
        n_cells = 0
        for line, cells in rows:
            n_cells += len(cells)
            require_few_cells(n_cells, name)
            stripped = list(map(str.strip, cells))
            if any(stripped):
                kept.append(Row(line, stripped))
            # A blank line of text has no cells, and is no row. A workbook does not store empty cells.
            elif cells or delimiter is None:
                empty_rows.append(line)
        if not kept:
            raise TreePruneError(f"{name} is empty.")

        margin = 0
        while not any(row.cells[margin] for row in kept):
            margin += 1
        if margin:
            kept = [Row(row.line, row.cells[margin:]) for row in kept]
        return cls(name, kept, delimiter, margin, empty_rows=empty_rows)

    @property
    def is_split_at_spaces(self) -> bool:
        return self.delimiter in (SPACES, WIDE_SPACES)

    def place(self, line: int, column: int, title: str = "") -> str:
        """Name a cell, for a message."""
        place = f"{self.name}, line {line}, column {self.margin + column + 1}"
        return f"{place} ({title})" if title else place


def split_lines(lines: Iterable[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the cells of each row, with the number of the line on which the row starts."""
    separator = "\t" if delimiter == WIDE_SPACES else delimiter
    spaces_after_quote = re.compile(rf'" +(?={re.escape(separator)}|$)')

    def tidy(text: str) -> str:
        """Take out what the csv module would stumble on."""
        if delimiter == SPACES:
            text = text.replace("\t", " ").strip()
        elif delimiter == WIDE_SPACES:
            text = re.sub(r"\s{2,}|\t", "\t", text.strip())
        if text.startswith("#") and text.count('"') % 2:
            # A lone quote in a comment opens no cell.
            text = text.replace('"', "'")
        elif '" ' in text and delimiter != SPACES:
            text = spaces_after_quote.sub('"', text)
        return text + "\n"

    reader = csv.reader(map(tidy, lines), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise TreePruneError(
            f"{name}, line {line}: cannot split it into cells ({error}). Is a quote left open? "
            "If the line is a title, pass --skip."
        ) from None


# The lines that a reading skips as titles. They are always announced, and must not be the data itself.

# Whatever might be a delimiter, since the one in use may be the wrong one.
_BREAK = re.compile(r"[\s;|,]+")


def refuse_skipping_data(name: str, skipped: Sequence[Row], n_read: int) -> None:
    """Refuse a reading that skips more lines of numbers than it reads. Comments are skipped on purpose."""
    lines = [row.line for row in skipped if not row.is_comment and _is_line_of_numbers(row)]
    if len(lines) > n_read:
        raise TreePruneError(
            f"{name}: {len(lines):,} lines of numbers, from line {lines[0]} on, do not have the form of the "
            f"{n_read:,} that would be read. Check the --delimiter or, if they are no data, pass --skip {lines[-1]}."
        )


def _is_line_of_numbers(row: Row) -> bool:
    """Whether it has several numbers, or as many numbers as words."""
    pieces = _BREAK.split(" ".join(row.cells).strip())
    n_numbers = sum(map(is_number, pieces))
    return n_numbers > 1 or 2 * n_numbers >= len(pieces)
