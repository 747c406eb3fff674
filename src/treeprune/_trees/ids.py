"""The one rule by which ids find their rows. A tree's rows have *names*, and the rows of other values have *ids*.

Two ids match if they are equal, or equal but for their type: 7 and "7"; or a Timestamp, a date, a daily Period and ISO
text. Rows that are numbered 0, 1, 2 and so on have no ids of their own. Rows go by position where their ids cannot
place them, and there is a warning wherever the ids speak against that.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from .._support.arrays import Array, Ints, axis_index, is_index, object_array
from .._support.errors import TreePruneError, show, show_some, warn, warn_once

_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d.*")
_WHOLE_FLOAT = re.compile(r"-?\d+\.0")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def _spelling(label: Any) -> Hashable:
    """Return the text that an id shares with the same id in another type."""
    if isinstance(label, str):
        if _WHOLE_FLOAT.fullmatch(label):
            return label.removesuffix(".0")
        return _spelling_of_time(label) if _ISO_TIME.fullmatch(label) else label
    if isinstance(label, tuple):
        return tuple(map(_spelling, label))
    if isinstance(label, date | np.datetime64):
        return _spelling_of_time(label)
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


def _spelling_of_time(label: Any) -> str:
    """Return ISO text: in UTC if the time has a zone, and the day alone at a midnight that has none."""
    import pandas as pd

    with suppress(ValueError):
        moment = pd.Timestamp(label)
        if moment.tzinfo is not None:
            moment = moment.tz_convert("UTC")
        return moment.isoformat().removesuffix("T00:00:00")
    return str(label)


def _numbered(ids: Any, names: Any) -> tuple[Ints, Ints]:
    """Return a number for each entry of two Indexes. Entries that match have the same number."""
    import pandas as pd

    ids, names = ids.to_flat_index(), names.to_flat_index()
    has_one_type = ids.dtype == names.dtype and ids.dtype.kind != "O"
    if has_one_type:
        numbers, _ = ids.append(names).factorize(use_na_sentinel=False)
        return numbers[: len(ids)], numbers[len(ids) :]

    # As objects, ids match only if they are equal: pandas would also parse dates, and look inside intervals.
    labels = object_array([*ids.tolist(), *names.tolist()])
    numbers, distinct = pd.factorize(labels, use_na_sentinel=False)
    exact = numbers[: len(ids)], numbers[len(ids) :]
    if np.isin(exact[1], exact[0]).all():
        return exact
    by_spelling, _ = pd.factorize(object_array([_spelling(label) for label in distinct]))
    # Where one side has both 7 and "7", their types are all that tells them apart.
    if any(len(np.unique(by_spelling[side])) < len(np.unique(side)) for side in exact):
        return exact
    return by_spelling[exact[0]], by_spelling[exact[1]]


def places_of(names: Any, ids: Any) -> Ints:
    """Return each name's place among the ids, or -1. Both are an Index. An id that repeats has its last place."""
    if _are_identical(ids, names) and ids.is_unique:
        return np.arange(len(names))
    id_numbers, name_numbers = _numbered(ids, names)
    places = np.full(len(ids) + len(names), -1)
    places[id_numbers] = np.arange(len(ids))
    return places[name_numbers]


def _are_identical(ids: Any, names: Any) -> bool:
    """Tell whether two Indexes are the same. This is the usual case, and converts nothing."""
    return bool(ids.dtype == names.dtype and ids.equals(names))


def has_own_ids(ids: Any) -> bool:
    """Tell whether there is an Index, and it does more than count the rows from 0."""
    if ids is None or len(ids) == 0:
        return False
    if _spelling(ids[0]) != "0":
        return True
    if ids.dtype.kind in "iu" and not ids.hasnans:
        return not np.array_equal(ids, np.arange(len(ids)))
    return any(_spelling(label) != str(row) for row, label in enumerate(ids))


def _require_no_repeats(ids: Any, rows: Ints, what: str) -> None:
    if not ids.is_unique:
        repeated = ids[rows[ids.duplicated(keep=False)[rows]]].tolist()
        if repeated:
            raise TreePruneError(f"{what} has an index that repeats {show_some(repeated)}; each key needs one row.")


# Values that must go by key.


def rows_by_key(labels: list[Any], keys: Array, what: str, noun: str) -> Ints:
    """Return each key's place among the labels, or refuse them. Labels that are no key may repeat."""
    row_of = {label: row for row, label in enumerate(labels)}
    rows = np.array([row_of.get(key, -1) for key in keys.tolist()], dtype=np.int64)
    if labels and rows.min() < 0:
        rows = places_of(as_index(keys), as_index(labels))
    if rows.min() < 0:
        missing = keys[rows < 0]
        text = f"{what} has nothing for {len(missing)} of the {len(keys)} {noun}: {show_some(missing)}."
        if labels:
            text += f" Its own keys look like {show(labels[0])}."
        raise TreePruneError(text)
    if len(row_of) < len(labels):
        _require_no_repeats(as_index(labels), rows, what)
    return rows


# The rows of a table, which can always go by position.


def rows_by_name(ids: Any, names: Any, *, trusts_integers: bool = False) -> Ints | None:
    """Return each name's row among a table's ids; None unless the ids place every name beyond doubt.

    Integers on both sides may be positions, and place nothing unless the caller `trusts_integers`.
    """
    if ids is None or not is_index(names) or not names.is_unique:
        return None
    is_integer = [are_integers(ids), are_integers(names)]
    if all(is_integer) and not trusts_integers:
        return None
    if any(is_integer):
        has_further_rows = len(ids) > len(names)
        may_match = _may_match(ids, names) and (has_further_rows or _may_match(names, ids))
        if not may_match or not has_own_ids(ids):
            return None
    rows = places_of(names, ids)
    if rows.min() < 0:
        return None
    _require_no_repeats(ids, rows, "The data")
    return rows


def _may_match(ids: Any, names: Any) -> bool:
    """Tell, from the first name alone, whether integers could be all the names. That spares spelling them out."""
    return not are_integers(ids) or _NUMBER.fullmatch(str(_spelling(names[0]))) is not None


def lacking_names(ids: Any, names: Any) -> list[Hashable]:
    """Return the names that the ids lack, if they have some of them."""
    if not has_own_ids(ids) or not has_own_ids(names):
        return []
    is_lacking = places_of(names, ids) < 0
    return [] if is_lacking.all() else names[is_lacking].tolist()


def warn_if_ids_disagree(ids: Any, names: Any, argument: str, values: Any, owner: str = "this tree's rows") -> None:
    """Warn of values that are taken by position, if their ids speak against that. `owner` is what has the names."""
    if ids is None or names is None or len(ids) != len(names):
        return
    is_stored_text = not is_index(names)
    if is_stored_text:
        ids, names = as_index(as_text(ids)), as_index(names)
    if _are_identical(ids, names):
        return
    both_have_ids = has_own_ids(ids) and has_own_ids(names) and not is_stored_text
    if not both_have_ids and not (_may_match(ids, names) and _may_match(names, ids)):
        return

    id_numbers, name_numbers = _numbered(ids, names)
    is_found = np.isin(name_numbers, id_numbers)
    has_moved = is_found & (id_numbers != name_numbers)
    if np.array_equal(id_numbers, name_numbers):
        return
    if np.array_equal(np.sort(id_numbers), np.sort(name_numbers)):
        fault = f"are those of {owner}, but in another order"
        cure = (
            "Put them in the original order, as with data.loc[original.index], or match them by label with "
            "as_tree(tree, names=original.index)"
        )
    elif not both_have_ids:
        return
    elif not is_found.any():
        fault = f"({show_some(ids, 3)}) match none of those of {owner} ({show_some(names, 3)})"
        cure = "Give both the same ids"
    elif not is_found.all() and (has_moved.any() or (names.is_unique and not are_integers(names))):
        fault = (
            f"have only {is_found.sum():,} of the {len(names):,} row names, and not {show_some(names[~is_found], 3)}"
        )
        cure = "Mend the names"
    else:
        return
    warn_once(
        f"The ids of {argument} {fault}. The rows are taken by position, and may go to the wrong leaves. {cure}. If "
        "the order is right as it is, pass a plain array.",
        about=values,
    )


# The keys of a mapping and the nodes of a graph, which may be the rows' names or their positions.


def rows_by_name_or_position(
    keys: list[Hashable],
    names: Any,
    argument: str,
    *,
    positions: Ints | None = None,
    prefers_names: bool = False,
    are_alike: Callable[[Ints, Ints], bool] = np.array_equal,
) -> Ints | None:
    """Return each row's place among the keys; None if these are neither all the names nor all the positions.

    Where both readings fit, and `are_alike` finds that they give different results, there is a warning.
    """
    import pandas as pd

    ids = as_index(keys)
    by_name = places_of(names, ids) if names.is_unique else None
    if by_name is not None and by_name.min() < 0:
        by_name = None
    is_named_beyond_doubt = not are_integers(ids) and not are_integers(names)
    is_listed_like_rows = prefers_names and np.array_equal(np.asarray(by_name), np.arange(len(names)))
    if by_name is not None and (is_named_beyond_doubt or is_listed_like_rows):
        return by_name

    by_position = None if positions is None else places_of(pd.Index(positions), ids)
    if by_position is None or by_position.min() < 0:
        by_position = places_of(pd.RangeIndex(len(names)), ids)
    if by_position.min() < 0:
        return by_name
    if by_name is None:
        return by_position
    if not are_alike(by_name, by_position):
        reading, other = ("the index", "positions") if prefers_names else ("positions", "the index")
        warn(
            f"The ids of {argument} are taken for {reading}, but may be {other}: the rows have an index with those "
            "integers at other positions. If they are that index, sort the table by it before you build the tree, or "
            "use as_tree(tree, names=table.index). If they are positions, build it from table.reset_index(drop=True)."
        )
    return by_name if prefers_names else by_position


def warn_if_nodes_match_nothing(nodes: list[Hashable], names: Any, argument: str) -> None:
    """Warn of a graph's nodes that are taken in their own order, if they or the rows' names speak against that."""
    spellings = [str(_spelling(node)) for node in nodes]
    are_numbers = all(_NUMBER.fullmatch(spelling) for spelling in spellings)
    is_out_of_order = are_numbers and (np.diff([float(spelling) for spelling in spellings]) < 0).any()
    if is_out_of_order or has_own_ids(names):
        warn(
            f"The nodes of {argument} ({show_some(nodes, 3)}) are neither the rows' names nor their positions from 0. "
            "They are taken in the order in which the graph lists them, and may go to the wrong rows. Give the rows "
            "an index of those ids, or relabel the nodes, as with nx.relabel_nodes."
        )


# The names of the rows that a tree was built from.
#
# Such a tree's keys are positions. Its names are a pandas Index, or plain text if they came from an earlier release's
# pickle, which kept no types. Text cannot be trusted to match, and serves only to notice rows in another order.


def names_of_rows(data: Any) -> Any:
    """Return the labels of the data's rows as an Index, which is immutable; None if it has none."""
    labels = data if is_index(data) else axis_index(data)
    if labels is None or is_index(labels):
        return labels
    return as_index(list(labels))


def as_index(labels: list[Any] | Array) -> Any:
    """Return an Index of these labels, in which a tuple stays one label."""
    import pandas as pd

    if isinstance(labels, np.ndarray) and labels.dtype == object:
        # From a list, pandas finds the labels' type.
        labels = labels.tolist()
    return pd.Index(labels, tupleize_cols=False)


def are_integers(names: Any) -> bool:
    """Tell whether an Index holds only whole numbers, and so may be positions."""
    if names.inferred_type in ("floating", "mixed-integer-float"):
        return bool((names.dropna().to_numpy(np.float64) % 1 == 0).all())
    if names.inferred_type == "categorical":
        return are_integers(names.categories)
    return names.inferred_type in ("integer", "integer-na", "boolean")


def as_text(names: Any) -> Array:
    """Return names whose classes a pickle cannot count on as text."""
    return object_array(list(map(str, names)))
