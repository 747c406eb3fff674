"""A result as text: CSV, JSON or a table."""

from __future__ import annotations

import csv
import io
import json
import math
import sys
from pathlib import Path
from typing import Any

from .. import TreePruneError
from .._support.printing import number_style, text_table, would_run_as_formula
from .console import printable

Columns = dict[str, list[Any]]

_UNWRITTEN_SUFFIXES = (".xlsx", ".xls", ".tsv", ".npy", ".gz")


def choose_format(stated: str | None, target: str | None, flag: str = "-o") -> str:
    """The format that --format states, or else the one that suits where the result goes."""
    if stated is not None:
        return stated
    if target is None:
        return "table" if sys.stdout.isatty() else "csv"
    suffix = Path(target).suffix.lower()
    if suffix in _UNWRITTEN_SUFFIXES:
        raise TreePruneError(f"{flag} writes CSV, JSON or a text table, not {suffix}. Name a .csv or .json file.")
    return "json" if suffix == ".json" else "csv"


def render(columns: Columns, form: str) -> str:
    return {"csv": _as_csv, "json": _as_json, "table": _as_table}[form](columns)


def _as_csv(columns: Columns) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_for_a_spreadsheet, columns))
    writer.writerows(map(_for_a_spreadsheet, row) for row in zip(*columns.values()))
    return text.getvalue()


def _for_a_spreadsheet(value: Any) -> Any:
    """NaN becomes an empty cell. Text that would run as a formula gets an apostrophe."""
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, str) and would_run_as_formula(value):
        return "'" + value
    return value


def _as_json(columns: Columns) -> str:
    lines = []
    for row in zip(*columns.values()):
        # JSON has no NaN and no infinity.
        values = [None if isinstance(value, float) and not math.isfinite(value) else value for value in row]
        record = dict(zip(columns, values))
        lines.append("  " + json.dumps(record, ensure_ascii=False))
    return "[\n" + ",\n".join(lines) + "\n]\n"


def _as_table(columns: Columns) -> str:
    text_columns = {place for place, values in enumerate(columns.values()) if values and isinstance(values[0], str)}
    shown = [[printable(name), *_for_reading(values)] for name, values in columns.items()]
    return text_table(list(zip(*shown)), text_columns) + "\n"


def _for_reading(values: list[Any]) -> list[str]:
    if not values or not isinstance(values[0], float):
        return [printable(str(value)) for value in values]
    style = number_style(values)
    return ["-" if math.isnan(value) else format(value, style) for value in values]
