"""From an xlsx workbook to cells."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..._support.errors import TreePruneError, import_extra
from ..console import listing, say
from . import settings as limits
from .cells import is_number
from .grid import Grid
from .settings import Settings

_FORMULA = re.compile(rb"<f[ >]")
_FORMULA_WITHOUT_VALUE = re.compile(rb"<c (?![^>]*t=.str.)[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>")
_CALCULATE_ON_OPENING = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
# From here on, Python writes a float with an exponent.
_LEAST_WITH_EXPONENT = 1e16


def read_workbook(content: bytes, name: str, settings: Settings) -> Grid:
    openpyxl = import_extra("openpyxl", "excel", "Reading a workbook")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        _require_small_workbook(archive, name)
        with warnings.catch_warnings():
            # They are about styles and other parts that hold no values.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_sheet(book, name, settings.sheet)
            # Programs that cannot calculate store no result, or a 0, and ask for all to be calculated on opening.
            are_zeros_blank = _CALCULATE_ON_OPENING.search(archive.read("xl/workbook.xml")) is not None
            if _may_lack_results(archive, are_zeros_blank):
                formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[sheet.title]
                rows = _rows_with_formulas(sheet, formulas, are_zeros_blank, name, settings)
            else:
                rows = _rows(sheet)
            return Grid.of(name, ((line, cells) for line, cells in rows if line > settings.skip), None)
    except (TreePruneError, MemoryError):
        raise
    except Exception as error:
        raise TreePruneError(f"{name} is not an xlsx workbook, or is damaged: {error}.") from None


def _require_small_workbook(archive: zipfile.ZipFile, name: str) -> None:
    if not any(part.startswith("xl/") for part in archive.namelist()):
        kind = "an OpenDocument file" if "content.xml" in archive.namelist() else "a zip archive"
        raise TreePruneError(f"{name} is {kind}, and no xlsx workbook. Unpack it, or save the table as xlsx or CSV.")
    if sum(part.file_size for part in archive.infolist()) > limits.MOST_BYTES:
        raise TreePruneError(f"{name} unpacks to more than {limits.MOST_BYTES >> 20} MiB, the limit.")


def _may_lack_results(archive: zipfile.ZipFile, are_zeros_blank: bool) -> bool:
    """A quick look at the XML, which spares most workbooks a second reading."""
    sign = _FORMULA if are_zeros_blank else _FORMULA_WITHOUT_VALUE
    return any(sign.search(archive.read(part)) for part in archive.namelist() if "sheets/" in part)


def _choose_sheet(book: Any, name: str, wanted: str | None) -> Any:
    """The sheet that --sheet names, or else the first visible one with numbers."""
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        if wanted not in sheets:
            raise TreePruneError(f"{name} has no sheet {wanted!r}. Its sheets are: {listing(list(sheets))}.")
        return sheets[wanted]

    filled = [title for title, sheet in sheets.items() if any(_cells(sheet))]
    visible = [title for title in filled if sheets[title].sheet_state == "visible"]
    if filled and not visible:
        raise TreePruneError(f"{name} has data only in hidden sheets: {listing(filled)}. Name one with --sheet.")
    with_numbers = [title for title in visible if any(map(is_number, _cells(sheets[title])))]
    chosen = (with_numbers or visible or list(sheets))[0]
    others = [title if title in visible else f"{title} (hidden)" for title in filled if title != chosen]
    if others:
        say(f"{name}: reading the sheet {chosen!r}, not {listing(others)}. Choose with --sheet.")
    return sheets[chosen]


def _stored_rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    # Some writers state a wrong extent, which would cut rows off.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    for line, cells in enumerate(_stored_rows(sheet), 1):
        yield line, [_as_text(cell) for cell in cells]


def _cells(sheet: Any) -> Iterator[str]:
    for _, cells in _rows(sheet):
        yield from cells


def _rows_with_formulas(
    sheet: Any, formulas: Any, are_zeros_blank: bool, name: str, settings: Settings
) -> Iterator[tuple[int, list[str]]]:
    """A formula with no result is an error. Under --columns it becomes text, and so is one only where it is read."""
    advice = "Open the workbook in a spreadsheet program, and save it."
    is_said = False
    for line, (results, typed_cells) in enumerate(zip(_stored_rows(sheet), _stored_rows(formulas)), 1):
        if line <= settings.skip:
            continue
        cells = [_as_text(cell) for cell in results]
        for column, (result, typed) in enumerate(zip(results, typed_cells)):
            is_blank = result.value is None or (are_zeros_blank and result.value == 0)
            if not (typed.data_type == "f" and result.data_type == "n" and is_blank):
                continue
            # An array formula is an object that holds its text.
            cells[column] = getattr(typed.value, "text", typed.value)
            place = f"{name}, line {line}, column {column + 1} (cell {typed.coordinate})"
            fault = f"{place}: {cells[column]!r} was never calculated."
            if settings.columns is None:
                raise TreePruneError(f"{fault} {advice}")
            if not is_said:
                say(f"{fault} To use such cells: {advice}")
                is_said = True
        yield line, cells


def _as_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if float(value).is_integer() and abs(value) < _LEAST_WITH_EXPONENT:
        text = str(int(value))
        # 7 in the format 000 shows as 007, and is most likely an id.
        is_padded = re.fullmatch("0+", cell.number_format or "")
        return text.zfill(len(cell.number_format)) if is_padded else text
    text = repr(value)
    if re.fullmatch(r"-?\d{1,3}\.\d{3}", text):
        # One more digit, so that a true 1.234 cannot be taken for 1,234.
        text += "0"
    return text
