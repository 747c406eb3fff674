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
            # Programs that cannot calculate store no result, or a 0, and ask for all to be calculated on opening.
            zeros_are_blank = re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read("xl/workbook.xml")) is not None
            sign = re.compile(rb"<f[ >]") if zeros_are_blank else _FORMULA_WITHOUT_VALUE
            if any(sign.search(archive.read(part)) for part in archive.namelist() if "sheets/" in part):
                formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[sheet.title]
                rows = _with_formulas(sheet, formulas, zeros_are_blank, name, settings)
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
    visible = [title for title in filled if sheets[title].sheet_state == "visible"]
    if filled and not visible:
        raise TreePruneError(f"{name} has data only in hidden sheets: {listing(filled)}. Name one with --sheet.")
    with_numbers = [title for title in visible if any(any(map(is_number, cells)) for _, cells in _rows(sheets[title]))]
    chosen = (with_numbers or visible or list(sheets))[0]
    if others := [title + " (hidden)" * (title not in visible) for title in filled if title != chosen]:
        say(f"{name}: reading the sheet {chosen!r}, not {listing(others)}. Choose with --sheet.")
    return sheets[chosen]


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    # Some writers state a wrong extent, which would cut rows off.
    sheet.reset_dimensions()
    for line, cells in enumerate(sheet.iter_rows(), 1):
        yield line, [_as_text(cell) for cell in cells]


def _with_formulas(
    sheet: Any, formulas: Any, zeros_are_blank: bool, name: str, settings: Settings
) -> Iterator[tuple[int, list[str]]]:
    """A formula with no result is an error. Under --columns it becomes text, and so is one only where it is read."""
    sheet.reset_dimensions()
    formulas.reset_dimensions()
    advice, is_said = "Open the workbook in a spreadsheet program, and save it.", False
    for line, (results, typed) in enumerate(zip(sheet.iter_rows(), formulas.iter_rows()), 1):
        cells = [_as_text(cell) for cell in results]
        for column, (result, cell) in enumerate(zip(results, typed) if line > settings.skip else ()):
            is_blank = result.data_type == "n" and (result.value is None or (zeros_are_blank and result.value == 0))
            if cell.data_type == "f" and is_blank:
                cells[column] = getattr(cell.value, "text", cell.value)
                place = f"{name}, line {line}, column {column + 1} (cell {cell.coordinate})"
                fault = f"{place}: {cells[column]!r} was never calculated."
                if settings.columns is None:
                    raise TreePruneError(f"{fault} {advice}")
                if not is_said:
                    say(f"{fault} To use such cells: {advice}")
                is_said = True
        yield line, cells


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if float(value).is_integer() and abs(value) < 1e16:
        # 7 in the format 000 shows as 007, and is most likely an id.
        return str(int(value)).zfill(len(cell.number_format) if re.fullmatch("0+", cell.number_format or "") else 0)
    # One more digit, so that a true 1.234 cannot be taken for 1,234.
    return repr(value) + "0" * bool(re.fullmatch(r"-?\d{1,3}\.\d{3}", repr(value)))
