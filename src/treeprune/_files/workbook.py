"""From an xlsx workbook to cells."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from .._support.console import listing, say
from .._support.errors import TreePruneError
from .._support.extras import import_extra
from . import settings as limits
from .grid import Grid
from .numbers import is_number
from .settings import Settings

_FORMULA_WITHOUT_VALUE = re.compile(rb"<c (?![^>]*t=.str.)[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>")


def read_workbook(content: bytes, name: str, settings: Settings) -> Grid:
    openpyxl = import_extra("openpyxl", "excel", "Reading a workbook")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if not any(part.startswith("xl/") for part in archive.namelist()):
            kind = "an OpenDocument file" if "content.xml" in archive.namelist() else "a zip archive"
            raise TreePruneError(
                f"{name} is {kind}, and no xlsx workbook. Unpack it, or save the table as xlsx or CSV."
            )
        if sum(part.file_size for part in archive.infolist()) > limits.MOST_BYTES:
            raise TreePruneError(f"{name} unpacks to more than {limits.MOST_BYTES >> 20} MiB, the limit.")
        with warnings.catch_warnings():
            # They are about styles and other parts that hold no values.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_sheet(book, name, settings.sheet)
            rows = _rows(sheet)
            if any(
                _FORMULA_WITHOUT_VALUE.search(archive.read(part)) for part in archive.namelist() if "sheets/" in part
            ):
                # Only a spreadsheet program stores the results. Shown as text, these cannot pass for empty cells.
                formulas = _rows(openpyxl.load_workbook(io.BytesIO(content), read_only=True)[sheet.title])
                rows = (
                    (line, [a or b for a, b in zip(cells, typed)]) for (line, cells), (_, typed) in zip(rows, formulas)
                )
                say(f"{name} has formulas with no stored result. To use them, save it from a spreadsheet program.")
            return Grid.of(name, (row for row in rows if row[0] > settings.skip), None)
    except (TreePruneError, MemoryError):
        raise
    except Exception as error:
        raise TreePruneError(f"{name} is not an xlsx workbook, or is damaged: {error}.") from None


def _choose_sheet(book: Any, name: str, wanted: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        if wanted not in sheets:
            raise TreePruneError(f"{name} has no sheet {wanted!r}. Its sheets are: {listing(list(sheets))}.")
        return sheets[wanted]
    filled = [title for title, sheet in sheets.items() if any(any(cells) for _, cells in _rows(sheet))]
    with_numbers = [title for title in filled if any(any(map(is_number, cells)) for _, cells in _rows(sheets[title]))]
    chosen = (with_numbers or filled or list(sheets))[0]
    if others := [title for title in filled if title != chosen]:
        say(f"{name}: reading the sheet {chosen!r}, not {listing(others)}. Choose with --sheet.")
    return sheets[chosen]


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    # Some writers state a wrong extent, which would cut rows off.
    sheet.reset_dimensions()
    for line, cells in enumerate(sheet.iter_rows(), 1):
        yield line, [_as_text(cell) for cell in cells]


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if float(value).is_integer() and abs(value) < 1e16:
        # 7 in the format 000 shows as 007, and is most likely an id.
        return str(int(value)).zfill(len(cell.number_format) if re.fullmatch("0+", cell.number_format or "") else 0)
    # One more digit, so that a true 1.234 cannot be taken for 1,234.
    return repr(value) + "0" * bool(re.fullmatch(r"-?\d{1,3}\.\d{3}", repr(value)))
