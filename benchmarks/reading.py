"""Reading a table with the command's reader, and a hierarchy from its columns, beside pandas."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import treeprune as tp
from inputs import points
from measure import best_times, require, within
from treeprune._cli.files.opening import read_file
from treeprune._cli.files.settings import Settings
from treeprune._cli.files.table_items import read_table
from verdict import Row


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


def _taxonomy(n_rows: int, most_children: list[int]) -> pd.DataFrame:
    """Five columns of text, in which each node's children are drawn by Zipf's law."""
    rng = np.random.default_rng(0)
    columns = {}
    for depth, most in enumerate(most_children):
        names = np.array([f"taxon {depth}.{child}" for child in range(most + 1)], object)
        columns[f"rank {depth}"] = names[((most + 1) ** rng.random(n_rows)).astype(int)]
    return pd.DataFrame(columns)


def roll_up() -> Iterator[Row]:
    table = _taxonomy(1_000_000, [3, 10, 10, 10, 30])
    new_paths = _taxonomy(1_000_000, [3, 10, 11, 11, 33])
    read = partial(tp.Tree.from_paths, table)
    weights = np.random.default_rng(0).integers(1, 20, len(table))
    make_cut = partial(tp.prune, read(), strategy="roll-up", floor=200, weights=weights)
    cut = make_cut()
    require(np.bincount(cut.labels, weights).min() >= 200 and cut.indices is None, "the floor")
    require(np.array_equal(cut.assign(table), cut.labels), "the tree's own paths")
    reading, rolling, assigning = best_times(read, make_cut, partial(cut.assign, new_paths))
    yield within("`roll-up`, 1M x 5, a taxonomy", "`from_paths`", rolling, reading, 1)
    yield within("`assign`, 1M new paths", "`from_paths`", assigning, reading, 2)


def hierarchies() -> Iterator[Row]:
    one_wide_node = _taxonomy(1_000_000, [1] * 5).assign(**{"rank 4": [f"item {row}" for row in range(1_000_000)]})
    tables = {
        "a taxonomy": _taxonomy(1_000_000, [3, 10, 10, 10, 30]),
        "a node with a million children": one_wide_node,
    }
    for title, table in tables.items():

        def number_groups(table: pd.DataFrame = table) -> pd.Series:
            return table.groupby(list(table)).ngroup()

        read = partial(tp.Tree.from_paths, table)
        tree = read()
        require(np.array_equal(pd.factorize(tree.parents[: len(table)])[0], pd.factorize(number_groups())[0]), title)
        require(np.diff(tree.binarized().child_offsets).max() == 2, "a binary tree")
        reading, binarizing, grouping = best_times(read, tree.binarized, number_groups)
        yield within(f"`from_paths`, 1M x 5, {title}", "`groupby(levels).ngroup()`", reading, grouping, 10)
        yield within(f"`binarized`, {title}", "`groupby(levels).ngroup()`", binarizing, grouping, 10)
