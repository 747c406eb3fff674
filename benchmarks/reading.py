"""Reading a table with the command's reader, beside pandas."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from inputs import points
from measure import Row, best_times, require, within
from treeprune._files.files import read_file
from treeprune._files.settings import Settings
from treeprune._files.table import read_table


def _read(file: str) -> np.ndarray:
    with contextlib.redirect_stderr(io.StringIO()):
        return read_table(read_file(file, Settings()), Settings()).values


def tables() -> Iterator[Row]:
    frame = pd.DataFrame(points(200_000, 10), [f"s{row}" for row in range(200_000)], list("abcdefghij"))
    forms = {"17 digits": frame, "4 decimals": frame.round(4), "counts": (100 * frame).abs().astype(int)}
    with tempfile.TemporaryDirectory() as folder:
        for title, table in forms.items():
            table.to_csv(file := f"{folder}/table.csv")
            ours, theirs = partial(_read, file), partial(pd.read_csv, file, index_col=0)
            require(np.array_equal(ours(), table) and np.allclose(theirs(), table), "the table")
            yield within(
                f"Reading a CSV file, 200,000 x 10, {title}", "`pandas.read_csv`", *best_times(ours, theirs), 3
            )
