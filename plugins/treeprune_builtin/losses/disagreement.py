"""The loss `disagreement`."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, alike_pairs, count_pairs

# The places of a row's statistics: whether its class is known, how many rows have that class, and a 1 at the class.
_KNOWN, _CLASS_SIZE = range(2)
_COUNTS = slice(2, None)
# With more classes than this, the statistics are sparse.
_MOST_DENSE_CLASSES = 32


@dataclass(frozen=True, eq=False)
class Disagreement(tp.SumLoss):
    """The pairs of rows with known classes that a cut gets wrong. With alpha=0, a few known classes choose k.

    A cluster costs ``apart`` for each pair of two classes that it joins, and half of ``together`` for each pair of one
    class that it parts; the other cluster has the other half. It needs no data, and takes O(n log n) time.

    Parameters
    ----------
    classes : array_like, Series or mapping
        Each leaf's class, matched to the leaves as data is. It is missing, or -1, where the class is not known; so
        every leaf needs an entry, and no class can be called -1.
    together, apart : float
        The costs of the two kinds of wrong pair, 0 or more. With ``apart=0``, the classes are mere must-link groups.

    References
    ----------
    Campello, Moulavi, Zimek and Sander, "A framework for semi-supervised and unsupervised optimal extraction of
    clusters from hierarchies" (2013).
    """

    classes: Any
    together: float = 1
    apart: float = 1
    reads = "nothing"
    leaf_options = ("classes",)
    # What `fit` learns: the known classes as a pandas Index, and each one's number of rows.
    _names: ClassVar[Any]
    _class_sizes: ClassVar[Any]

    def __post_init__(self) -> None:
        for name, value in (("together", self.together), ("apart", self.apart)):
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value < np.inf:
                raise tp.TreePruneError(f"{name} must be a finite number, 0 or more; got {value!r}.")
        if self.classes is None:
            raise tp.TreePruneError("The loss 'disagreement' needs classes: one for each row, or -1 if it is unknown.")

    def fit(self, data: Any) -> None:
        codes, names = _numbered(self.classes)
        # The options are frozen, and the library fits a copy.
        vars(self).update(_names=names, _class_sizes=np.bincount(codes[codes >= 0], minlength=len(names)))

    def statistics(self, rows: Any, classes: Any = None) -> Any:
        from scipy import sparse

        codes = self._names.get_indexer(_as_objects(classes))
        known = np.flatnonzero(codes >= 0)
        ones = np.ones(len(known))
        columns = np.concatenate([ones * _KNOWN, ones * _CLASS_SIZE, _COUNTS.start + codes[known]]).astype(np.int64)
        values = np.concatenate([ones, self._class_sizes[codes[known]], ones])
        shape = (len(codes), _COUNTS.start + len(self._names))
        statistics = sparse.csr_array((values, (np.tile(known, 3), columns)), shape)
        return statistics if len(self._names) > _MOST_DENSE_CLASSES else statistics.toarray()

    def score(self, sums: Floats, sizes: Ints) -> Floats:
        squares = np.vecdot(sums[:, _COUNTS], sums[:, _COUNTS])
        n_parted = sums[:, _CLASS_SIZE] - squares
        n_joined = (sums[:, _KNOWN] ** 2 - squares) / 2
        return self.together * n_parted / 2 + self.apart * n_joined

    def changes(self, statistics: Any, sums: Floats, sizes: Ints) -> Floats:
        factors = -(self.together + self.apart) * sums
        factors[:, _KNOWN] = self.apart * sums[:, _KNOWN] - self.together / 2
        factors[:, _CLASS_SIZE] = self.together / 2
        return statistics @ factors.T

    def node_losses(self, tree: tp.Tree, data: Any, **chosen: Any) -> Floats:
        # Counting the pairs where they meet takes no sums for each class.
        codes, _ = _numbered(tree.align(self.classes))
        is_known = codes >= 0
        alike = alike_pairs(tree, np.where(is_known, codes, -1 - np.arange(len(codes))))
        n_classmates = np.where(is_known, np.bincount(codes + 1)[codes + 1] - 1, 0)
        n_parted = tree.accumulate(n_classmates) - 2 * alike
        n_joined = count_pairs(tree.accumulate(is_known)) - alike
        return self.together * n_parted / 2 + self.apart * n_joined


def _as_objects(classes: Any) -> Any:
    """Return the classes as a flat array of objects, with None where one is masked."""
    if classes.size != len(classes):
        raise tp.TreePruneError(f"classes must have one value for each leaf; got shape {classes.shape}.")
    return np.where(np.ma.getmaskarray(classes), None, np.asarray(classes).astype(object)).ravel()  # type: ignore[call-overload]


def _numbered(classes: Any) -> tuple[Ints, Any]:
    """Return each row's class as a number from 0, or -1 if it is unknown; and the known classes as an Index."""
    import pandas as pd

    codes, names = pd.factorize(_as_objects(classes))
    # Among text, NumPy makes "-1" of -1, and "nan" of NaN. An empty cell is no class either.
    is_class = np.array([name not in (-1, "-1", "nan", "") for name in names], bool)
    new_codes = np.append(np.where(is_class, np.cumsum(is_class) - 1, -1), -1)
    return new_codes[codes], pd.Index(names[is_class], dtype=object, tupleize_cols=False)
