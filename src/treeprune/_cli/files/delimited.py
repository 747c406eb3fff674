"""From delimited text to a grid of cells."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..._support.errors import TreePruneError
from . import settings as limits
from .cells import is_number
from .grid import ONE_COLUMN, SPACES, WIDE_SPACES, Grid, split_lines
from .settings import Settings, require_few_cells

_DELIMITER_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
# Excel takes the delimiter from such a first line.
_DECLARATION = re.compile(r'"?sep=(.)"?[^\S\n]*(?:\n|$)')
_CHUNK_CHARACTERS = 1_000_000


@dataclass(frozen=True)
class Text:
    """A file's text, and the name by which messages call the file."""

    name: str
    text: str


def delimiter_of(content: Text, settings: Settings) -> str:
    """The delimiter that is stated, or else the one that fits."""
    return _stated_delimiter(content, settings) or _find_delimiter(content.text, content.name, settings)


def _stated_delimiter(content: Text, settings: Settings) -> str | None:
    """The delimiter that the flags give, or else the one that the file declares."""
    declaration = None if settings.skip else _DECLARATION.match(content.text)
    if settings.delimiter is not None:
        delimiter = _DELIMITER_NAMED.get(settings.delimiter, settings.delimiter)
    elif declaration:
        delimiter = declaration[1]
    else:
        return None
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise TreePruneError(f"--delimiter must be one character, tab or space; got {delimiter!r}.")
    return delimiter


def split_text(content: Text, settings: Settings, delimiter: str | None = None) -> Grid:
    """Split the text into cells, at `delimiter` if one is known already."""
    delimiter = delimiter or delimiter_of(content, settings)
    # Lines are blanked, not removed, so that the others keep their numbers.
    lines = content.text.split("\n")
    n_skipped = min(settings.skip, len(lines))
    lines[:n_skipped] = [""] * n_skipped
    if _DECLARATION.match(lines[0]):
        lines[0] = ""
    notes = [line for line, text in enumerate(lines, 1) if _GEO_NOTE.match(text)]
    for line in notes:
        lines[line - 1] = ""
    grid = Grid.of(content.name, split_lines(lines, delimiter, content.name), delimiter)
    return replace(grid, notes=notes)


def grid_of_words(content: Text | Grid, settings: Settings) -> Grid:
    """Split a text that may have no numbers into cells."""
    if isinstance(content, Grid):
        return content
    return split_text(
        content, settings, _stated_delimiter(content, settings) or _find_delimiter_of_words(content, settings)
    )


def require_few_cells_in(content: Text) -> None:
    """Refuse too many cells before the text is split. Words count as cells where no other mark is in use."""
    text = content.text
    if len(text) <= limits.MOST_CELLS:
        return
    top = text[:_CHUNK_CHARACTERS]
    mark = max("\t;,|", key=top.count)
    is_mark_in_use = top.count(mark) >= top.count("\n") / 2 > 0
    if is_mark_in_use or " " not in top:
        require_few_cells(text.count(mark) + text.count("\n"), content.name)
        return
    n_words = 0
    for start in range(0, len(text), _CHUNK_CHARACTERS):
        # One character more, so that a word is counted even if it ends with the chunk.
        chunk = text[start : start + _CHUNK_CHARACTERS + 1].encode(errors="replace")
        is_blank = np.frombuffer(chunk, np.uint8) <= ord(" ")
        ends_a_word = is_blank[1:] & ~is_blank[:-1]
        n_words += int(np.count_nonzero(ends_a_word))
        require_few_cells(n_words, content.name)


# Finding the delimiter: the one under which the lines, all through the file, make a table.

# In order of preference, where all else is equal.
_MARKS = "\t;|,"
# The lines that GEO writes around a table, whose quotes follow no rule.
_GEO_NOTE = re.compile(r'"?(?:![A-Za-z]+_[\w/-]+|\^[A-Z]+)"?(?:[\t,;]| = |\s*$)')
_COMMENT = re.compile(r"#(?!\w*\d)")

# The sample has some lines from the top, for the header, and more from the rest. Long lines make both fewer.
_TOP_LINES = 20
_SPREAD_LINES = 180
_LEAST_LINES = 4
_SAMPLE_CHARACTERS = 500_000
_SAMPLE_COLUMNS = 50
# Titles and broken lines may make up the rest.
_LEAST_EVEN_SHARE = 0.6


def _find_delimiter(text: str, name: str, settings: Settings) -> str:
    """Try each delimiter on a sample of the lines, and return the one that explains them best."""
    sample = _sample(text, settings.skip)
    if not sample or _is_one_column_with_commas(sample, name, settings):
        return ONE_COLUMN
    mark = _best_mark(sample, name, settings)
    spaces = _best_spaces(sample)
    if spaces is None:
        return ONE_COLUMN if mark is None else mark.delimiter
    if mark is None:
        return ONE_COLUMN if _spaces_group_thousands(sample, spaces) else spaces.delimiter
    if _spaces_do_better(spaces, mark):
        return spaces.delimiter
    starts_with_data = is_number(sample[0].split()[-1])
    if mark.delimiter == "," and spaces.digits > mark.digits and starts_with_data:
        raise TreePruneError(
            f"{name}: are the cells of {sample[0][:40]!r} set apart by spaces, or by commas? "
            "Pass --delimiter space or --delimiter ,"
        )
    return mark.delimiter


def _find_delimiter_of_words(content: Text, settings: Settings) -> str:
    """For a table that may have no numbers: the mark that gives the first line's length to the most lines."""
    sample = _sample(content.text, settings.skip)
    # The separator of a path's levels can be the delimiter too only if cells are quoted.
    has_quotes = any('"' in line for line in sample)
    excluded = "" if has_quotes else settings.separator or ""
    n_even = {}
    for mark in _MARKS:
        lengths = [len(_cells_of(line, mark)) for line in sample]
        if mark not in excluded and lengths and lengths[0] > 1:
            # R leaves out the title of the row names.
            n_even[mark] = max(lengths.count(lengths[0]), lengths.count(lengths[0] + 1))
    best = [mark for mark, count in n_even.items() if count == max(n_even.values())]
    if len(best) > 1 and best[0] != "\t":
        raise TreePruneError(
            f"{content.name}: are its cells set apart by {best[0]!r}, or by {best[1]!r}? Pass --delimiter."
        )
    if best:
        return best[0]
    is_even_at_spaces = not excluded and len({len(line.split()) for line in sample}) == 1 and len(sample[0].split()) > 1
    if is_even_at_spaces:
        return SPACES
    # Under a title, the lines may well have cells.
    for mark in _MARKS:
        if mark not in excluded and sum(len(_cells_of(line, mark)) > 1 for line in sample) > len(sample) / 2:
            return mark
    return ONE_COLUMN


def _sample(text: str, n_skipped: int) -> list[str]:
    """The first lines that may belong to the table, and others at even steps from there to the end."""
    top = []
    n_characters = 0
    for line in islice(re.finditer(r"(?m)^.*$", text), min(n_skipped, len(text) + 1), None):
        if _may_hold_cells(line[0]):
            top.append(line[0])
            n_characters += len(line[0])
        if len(top) == _TOP_LINES or (len(top) >= _LEAST_LINES and n_characters > _SAMPLE_CHARACTERS):
            n_affordable = _SAMPLE_CHARACTERS * len(top) // n_characters
            spread = _spread_lines(text, line.end(), max(_LEAST_LINES, min(n_affordable, _SPREAD_LINES)))
            return top + list(filter(_may_hold_cells, spread))
    # A table may be all comments to look at, as when each id starts with a #.
    return top or [line for line in text.split("\n")[n_skipped:] if line.strip()][:_SPREAD_LINES]


def _spread_lines(text: str, start: int, count: int) -> Iterator[str]:
    """Up to `count` lines, at even steps from `start` on. The text is not split, as it may be long."""
    step = (len(text) - start) // count
    position = start
    while (newline := text.find("\n", position)) >= 0:
        end = text.find("\n", newline + 1)
        if end < 0:
            end = len(text)
        yield text[newline + 1 : end]
        position = max(end, position + step + 1)


def _may_hold_cells(line: str) -> bool:
    is_empty = not line.replace(",", " ").replace(";", " ").strip()
    return not (is_empty or _COMMENT.match(line) or _GEO_NOTE.match(line))


@dataclass(frozen=True)
class _Trial:
    """What one delimiter makes of the sample."""

    delimiter: str
    splits: bool  # half the lines that have digits, or more
    digits: int  # in cells that are numbers
    even_rows: int  # rows of the most common length
    is_table: bool  # most lines that have digits have one length
    has_header: bool  # a row of words has the table's length, and stands above its numbers
    has_short_header: bool  # the first row is one cell short, as R writes it
    fits_indent: bool  # and it starts beyond the first column, which so has no title
    has_joined_numbers: bool  # a cell holds numbers with spaces between them
    has_stray_marks: bool  # a cell holds a number and another mark

    @classmethod
    def of(cls, sample: list[str], delimiter: str) -> _Trial:
        rows = [_cells_of(line, delimiter) for line in sample]
        lengths = [len(row) for row, line in zip(rows, sample) if re.search(r"\d", line)]
        usual_length, even_rows = Counter(map(len, rows)).most_common(1)[0]
        cells = [cell for row in rows for cell in row[:_SAMPLE_COLUMNS]]
        numbers = list(filter(is_number, cells))
        words = set(cells) - set(numbers)

        has_short_header = len(rows[0]) == usual_length - 1
        first_cell = re.match(r"\S+", sample[-1])
        is_indented = first_cell is not None and sample[0][: first_cell.end() + 1].isspace()
        return cls(
            delimiter,
            splits=2 * sum(length > 1 for length in lengths) >= max(1, len(lengths)),
            digits=sum(map(str.isdigit, "".join(numbers))),
            even_rows=even_rows,
            is_table=usual_length > 1 and lengths.count(usual_length) >= _LEAST_EVEN_SHARE * len(lengths),
            has_header=_has_header(rows, usual_length),
            has_short_header=has_short_header,
            fits_indent=is_indented and has_short_header,
            has_joined_numbers=any(re.search(r"\d\s+-?\d", word) for word in words),
            has_stray_marks=any(re.search(rf"\d[{_MARKS}]|[{_MARKS}]-?\d", word) for word in words),
        )

    @property
    def fit(self) -> tuple[bool, ...]:
        """How well this explains the file, the weightiest sign first. Tabs are never part of a cell."""
        has_numbers = self.digits > 0
        return has_numbers, self.is_table, self.is_table and self.has_header, self.delimiter == "\t"


def _cells_of(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for _, cells in split_lines([line], delimiter, "") for cell in cells]
    except TreePruneError:
        return [line]


def _has_header(rows: list[list[str]], usual_length: int) -> bool:
    for row in rows:
        has_numbers = any(map(is_number, row[:_SAMPLE_COLUMNS]))
        if has_numbers and len(row) == usual_length:
            return False
        if not has_numbers and len(row) > 1 and len(row) in (usual_length, usual_length - 1):
            return True
    return False


def _best_mark(sample: list[str], name: str, settings: Settings) -> _Trial | None:
    """Of the marks that fit equally well, the one that leaves the most digits in numbers."""
    marks = _MARKS
    # A decimal comma cannot be the delimiter too, but within quotes.
    if settings.decimal == "," and not any('"' in line for line in sample):
        marks = marks.replace(",", "")
    trials = [_Trial.of(sample, mark) for mark in marks if any(mark in line for line in sample)]
    trials = [trial for trial in trials if trial.splits]
    best = max(trials, key=lambda trial: (trial.fit, trial.digits), default=None)
    if best is None or not (best.is_table and best.digits and best.has_stray_marks):
        return best
    rivals = [trial.delimiter for trial in trials if trial is not best and trial.fit == best.fit]
    if rivals:
        raise TreePruneError(
            f"{name}: are the cells of {sample[-1][:40]!r} set apart by {best.delimiter!r}, or by {rivals[0]!r}? "
            "Pass one as --delimiter."
        )
    return best


def _best_spaces(sample: list[str]) -> _Trial | None:
    def fit(trial: _Trial) -> tuple[int, ...]:
        return trial.even_rows + trial.has_short_header, trial.fits_indent, trial.even_rows, trial.digits

    trials = [_Trial.of(sample, spaces) for spaces in (SPACES, WIDE_SPACES)]
    return max((trial for trial in trials if trial.splits), key=fit, default=None)


def _spaces_do_better(spaces: _Trial, mark: _Trial) -> bool:
    """Names hold spaces far more often than marks, so spaces must do better in two ways."""
    if spaces.is_table and spaces.has_header and spaces.digits and not mark.is_table:
        return True
    if spaces.digits <= mark.digits:
        return False
    if mark.has_joined_numbers:
        return spaces.even_rows >= mark.even_rows - 1
    return spaces.even_rows > mark.even_rows


def _spaces_group_thousands(sample: list[str], spaces: _Trial) -> bool:
    """Whether this is one column, under a title, of numbers such as 25 000."""
    title = sample[0].split()
    return len(title) == 1 and not is_number(title[0]) and _Trial.of(sample, ONE_COLUMN).digits >= spaces.digits


def _is_one_column_with_commas(sample: list[str], name: str, settings: Settings) -> bool:
    """Whether each line, such as 1,5, is one number. Where it could as well be two cells, ask."""
    top = sample[0]
    body = [line.strip() for line in sample[1:]]
    if not any("," in line for line in body) or not all(map(is_number, body)):
        return False
    if settings.decimal == ",":
        return is_number(top.strip()) or "," not in top
    has_decimal_points = any(re.search(r"\d\.\d*,|,\d*\.\d", line) for line in body)
    if "," in top or len(body) < 2 or has_decimal_points:
        return False
    raise TreePruneError(
        f"{name}: is {body[0]!r} one number with a decimal comma, or two cells? "
        "Pass --decimal , for the first, or --delimiter , for the second."
    )
