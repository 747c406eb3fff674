"""Writing a result: as CSV, JSON or a table, and whole or not at all."""

from __future__ import annotations

import csv
import io
import json
import math
import os
import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import TreePruneError
from .._support.console import printable
from .._support.text_table import number_style, text_table

Columns = dict[str, list[Any]]

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[-+](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def check_targets(targets: list[str], inputs: list[str]) -> None:
    """Before any work is done."""
    if len({os.path.realpath(target) for target in targets}) < len(targets):
        raise TreePruneError("Two of -o, --plot and --save-tree name the same file.")
    for target in map(Path, targets):
        if target.is_dir():
            raise TreePruneError(f"{target} is a folder. Name a file to write.")
        if not target.resolve().parent.is_dir():
            raise TreePruneError(f"Cannot write {target}: the folder {target.parent} does not exist.")
        if not os.access(target if target.exists() else target.resolve().parent, os.W_OK):
            raise TreePruneError(f"Cannot write {target}: permission denied.")
        for source in inputs:
            with suppress(OSError):
                status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
                if target.is_file() and os.path.samestat(status, target.stat()):
                    raise TreePruneError(f"{target} is an input, and will not be overwritten. Name another file.")


def choose_format(stated: str | None, target: str | None) -> str:
    if target is None:
        return stated or ("table" if sys.stdout.isatty() else "csv")
    suffix = Path(target).suffix.lower()
    if stated is None and suffix in (".xlsx", ".xls", ".tsv", ".npy", ".gz"):
        raise TreePruneError(f"-o writes CSV, JSON or a text table, not {suffix}. Name a .csv or .json file.")
    return stated or ("json" if suffix == ".json" else "csv")


def render(columns: Columns, form: str) -> str:
    rows = [[None if value != value else value for value in row] for row in zip(*columns.values())]
    if form == "json":
        records = (
            {name: None if value in (math.inf, -math.inf) else value for name, value in zip(columns, row)}
            for row in rows
        )
        return "[\n" + ",\n".join(f"  {json.dumps(record, ensure_ascii=False)}" for record in records) + "\n]\n"
    if form == "table":
        text_columns = {place for place, values in enumerate(columns.values()) if values and isinstance(values[0], str)}
        shown = [[printable(name), *_for_reading(values)] for name, values in columns.items()]
        return text_table(list(zip(*shown)), text_columns) + "\n"
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_for_a_spreadsheet, columns))
    writer.writerows(map(_for_a_spreadsheet, row) for row in rows)
    return text.getvalue()


def _for_reading(values: list[Any]) -> list[str]:
    if not values or not isinstance(values[0], float):
        return [printable(str(value)) for value in values]
    style = number_style(values)
    return ["-" if math.isnan(value) else format(value, style) for value in values]


def _for_a_spreadsheet(value: Any) -> Any:
    """Text that would run as a formula gets an apostrophe. A signed number would not run."""
    is_formula = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return "'" + value if is_formula else value


def write_out(content: bytes) -> None:
    remaining = memoryview(content)
    while remaining:
        remaining = remaining[sys.stdout.buffer.write(remaining) :]
    sys.stdout.buffer.flush()


def write_whole(target: str, content: bytes) -> None:
    """Through a file beside the target, which takes its place only once it is complete."""
    if os.path.exists(target) and not os.path.isfile(target):
        Path(target).write_bytes(content)
        return
    final = Path(target).resolve()
    draft = final.with_name(f".treeprune-{os.urandom(6).hex()}")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if final.exists():
            shutil.copymode(final, draft)
        os.replace(draft, final)
    except OSError as error:
        raise TreePruneError(f"Cannot write {target}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
