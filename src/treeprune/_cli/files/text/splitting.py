"""Splitting lines into cells at a known delimiter, with the csv module."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator

from ...._support.errors import TreePruneError

# Three delimiters that are not one character of the file.
SPACES = " "  # any run of spaces and tabs
WIDE_GAPS = "  "  # a tab, or two spaces or more, so that a name may hold single spaces
ONE_COLUMN = "\x1f"  # a character that text does not hold


def split_lines(lines: Iterable[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the cells of each row, with the number of the line on which the row starts."""
    separator = "\t" if delimiter == WIDE_GAPS else delimiter
    spaces_after_quote = re.compile(rf'" +(?={re.escape(separator)}|$)')

    def tidy(text: str) -> str:
        """Take out what the csv module would stumble on."""
        if delimiter == SPACES:
            text = text.replace("\t", " ").strip()
        elif delimiter == WIDE_GAPS:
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
