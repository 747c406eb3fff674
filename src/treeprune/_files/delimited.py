"""From text to cells: finding the delimiter, and splitting with the csv module."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._support.errors import TreePruneError
from . import settings as limits
from .grid import Grid
from .numbers import is_number
from .settings import Settings, require_few_cells

_SPACES, _WIDE_GAPS, _NONE = " ", "  ", "\x1f"
_BY_NAME = {"tab": "\t", "\\t": "\t", "space": _SPACES, "comma": ",", "semicolon": ";"}
# The lines that GEO writes around a table, whose quotes follow no rule.
_GEO_NOTE = re.compile(r'"?(?:![A-Za-z]+_[\w/-]+|\^[A-Z]+)"?(?:[\t,;]| = |\s*$)')
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 1_000_000


@dataclass(frozen=True)
class Text:
    name: str
    text: str


def split_text(content: Text, settings: Settings) -> Grid:
    name, lines = content.name, content.text.split("\n")
    # Lines are blanked, not removed, so that the others keep their numbers.
    lines[: settings.skip] = [""] * min(settings.skip, len(lines))
    notes = [
        line for line, text in enumerate(lines, 1) if text[:2].strip('"')[:1] in ("!", "^") and _GEO_NOTE.match(text)
    ]
    for line in notes:
        lines[line - 1] = ""
    delimiter = _BY_NAME.get(settings.delimiter or "", settings.delimiter)
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        lines[0], delimiter = "", delimiter or declared[1]
    if delimiter is None:
        delimiter = _find_delimiter(_sample(lines), name, settings)
    elif len(delimiter) != 1 or delimiter in '"\n\r':
        raise TreePruneError(f"--delimiter must be one character, tab or space; got {delimiter!r}.")
    return replace(Grid.of(name, _split(lines, delimiter, name), delimiter), notes=notes)


def require_few_cells_in(content: Text) -> None:
    """At once, before the text is split. Words count as cells where no other mark is in use."""
    text, start = content.text, content.text[:_SAMPLE_CHARACTERS]
    if len(text) <= limits.MOST_CELLS:
        return
    mark = max("\t;,|", key=start.count)
    if start.count(mark) >= start.count("\n") / 2 > 0 or " " not in start:
        require_few_cells(text.count(mark) + text.count("\n"), content.name)
        return
    count = 0
    for place in range(0, len(text), _SAMPLE_CHARACTERS):
        is_blank = np.frombuffer(
            text[place : place + _SAMPLE_CHARACTERS + 1].encode(errors="replace"), np.uint8
        ) <= ord(" ")
        count += int(np.count_nonzero(is_blank[1:] > is_blank[:-1]))
        require_few_cells(count, content.name)


def _split(lines: list[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    separator = "\t" if delimiter == _WIDE_GAPS else delimiter
    after_quote = re.compile(rf'" +(?={re.escape(separator)}|$)')

    def tidy(line: str) -> str:
        if delimiter == _SPACES:
            line = line.replace("\t", " ").strip()
        elif delimiter == _WIDE_GAPS:
            line = re.sub(r"\s{2,}|\t", "\t", line.strip())
        if '"' in line and line.startswith("#") and line.count('"') % 2:
            line = line.replace('"', "'")
        elif '" ' in line and delimiter != _SPACES:
            line = after_quote.sub('"', line)
        return line + "\n"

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


def _sample(lines: list[str]) -> list[str]:
    sample, size = [], 0
    for line in lines:
        if line.strip("\t;, ") and not re.match(r"#(?!\w*\d)", line):
            sample.append(line)
            size += len(line)
        if len(sample) == _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(sample) > 8):
            break
    return sample or lines[:_SAMPLE_LINES]


@dataclass(frozen=True)
class _Trial:
    delimiter: str
    splits: bool  # half the lines that have digits, or more
    digits: int  # in cells that are numbers
    even_rows: int  # of the most common length
    has_joined_numbers: bool
    has_short_header: bool
    fits_indent: bool  # a header that starts beyond the first column has no title for it

    @classmethod
    def of(cls, sample: list[str], delimiter: str) -> _Trial:
        rows = []
        for line in sample:
            try:
                rows += [[cell.strip() for cell in cells] for _, cells in _split([line], delimiter, "")]
            except TreePruneError:
                rows.append([line])
        lengths = [len(row) for row, line in zip(rows, sample) if re.search(r"\d", line)]
        cells = [(cell, is_number(cell)) for row in rows for cell in row[:50]]
        usual, even_rows = Counter(map(len, rows)).most_common(1)[0]
        first_cell = re.match(r"\S+", sample[-1])
        is_indented = first_cell is not None and sample[0][: first_cell.end() + 1].isspace()
        return cls(
            delimiter,
            splits=2 * sum(length > 1 for length in lengths) >= max(1, len(lengths)),
            digits=sum(sum(map(str.isdigit, cell)) for cell, numeric in cells if numeric),
            even_rows=even_rows,
            has_short_header=len(rows[0]) == usual - 1,
            fits_indent=is_indented and len(rows[0]) == usual - 1,
            has_joined_numbers=any(re.search(r"\d\s+-?\d", cell) for cell, numeric in cells if not numeric),
        )


def _find_delimiter(sample: list[str], name: str, settings: Settings) -> str:
    """The one that leaves the most digits in numbers. Spaces must do better in some other way too."""
    if _is_one_column_with_commas(sample, name, settings):
        return _NONE
    # A decimal comma cannot be the delimiter too, but within quotes.
    marks = "\t;|" if settings.decimal == "," and not any('"' in line for line in sample) else "\t;|,"
    trials = [trial for mark in marks if (trial := _Trial.of(sample, mark)).splits]
    best = max(trials, key=lambda trial: trial.digits, default=None)
    spaced = [trial for gap in (_SPACES, _WIDE_GAPS) if (trial := _Trial.of(sample, gap)).splits]
    spaces = max(
        spaced,
        key=lambda trial: (trial.even_rows + trial.has_short_header, trial.fits_indent, trial.digits),
        default=None,
    )
    if spaces is None:
        return _NONE if best is None else best.delimiter
    if best is None:
        whole = _Trial.of(sample, _NONE)
        # One column, with a header, and spaces between the thousands.
        is_grouped = (
            not is_number(sample[0].split()[0]) and len(sample[0].split()) == 1 and whole.digits >= spaces.digits
        )
        return _NONE if is_grouped else spaces.delimiter
    is_better = spaces.digits > best.digits and (
        spaces.even_rows > best.even_rows or (best.has_joined_numbers and spaces.even_rows >= best.even_rows - 1)
    )
    has_no_header = is_number(sample[0].split()[-1])
    if not is_better and best.delimiter == "," and spaces.digits > best.digits and has_no_header:
        raise TreePruneError(
            f"{name}: are the cells of {sample[0][:40]!r} set apart by spaces, or by commas? "
            "Pass --delimiter space or --delimiter ,"
        )
    return spaces.delimiter if is_better else best.delimiter


def _is_one_column_with_commas(sample: list[str], name: str, settings: Settings) -> bool:
    body = [line.strip() for line in sample[1:]]
    if not any("," in line for line in body) or not all(map(is_number, body)):
        return False
    if settings.decimal == ",":
        return is_number(sample[0].strip()) or "," not in sample[0]
    if "," in sample[0] or len(body) < 2 or any(re.search(r"\d\.\d*,|,\d*\.\d", line) for line in body):
        return False
    raise TreePruneError(
        f"{name}: is {body[0]!r} one number with a decimal comma, or two cells? "
        "Pass --decimal , for the first, or --delimiter , for the second."
    )
