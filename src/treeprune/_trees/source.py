"""What a tree was made from, and what its reader declares about such trees."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from .._warnings import warn_if_tips_are_uneven
from .folds import depths_below_root
from .structure import Structure


class SourceKind:
    """What a reader declares about its trees: their default loss, and how they take data.

    This base suits most trees, and a reader of another kind names a subclass in its row of READERS. A tree's pickle
    holds neither its source nor the kind, so that tree is then of this base kind.
    """

    # For a model that can be fitted again: an attribute that each fit replaces.
    fitted_attribute: str | None = None
    # Whether data usually comes with an entry for each inner node too, as a fitted model's arrays do.
    takes_data_for_all_nodes = False

    def default_loss(self, structure: Structure) -> str | None:
        """Name the loss for a tree that comes without data; None if there is nothing to compute one from."""
        # Heights that cannot be used count too, so that the loss says what is wrong with them.
        if structure.heights is None and structure.why_no_heights is None:
            return None
        return "cophenetic"

    def warn_if_default_loss_misleads(self, structure: Structure) -> None:
        """Warn if the loss that `default_loss` names does not suit this tree."""
        if structure.lengths is None:
            return
        tips = slice(structure.n_leaves)
        depths = depths_below_root(structure.parents, structure.lengths)
        # A tip of a pruned tree stands for a clade, which reaches as far as the tip's height.
        warn_if_tips_are_uneven(depths[tips] + np.asarray(structure.heights)[tips])

    def warn_before_pruning(self, source: Any, has_limits: bool) -> None:
        """Warn of what is misleading about pruning this source. `has_limits` is for min_size and max_size."""

    # Each of these may refuse what it is given with a better explanation than the general rules of matching have.

    def check_data_for_pruning(self, structure: Structure, data: Any) -> None:
        """Check the data that the tree is about to be pruned with."""

    def check_rows(self, structure: Structure, values: Any) -> None:
        """Check values that are about to be matched to the leaves."""

    def explain_unlabelled_rows(self, structure: Structure, values: Any) -> None:
        """Raise an error for values without labels, which a tree that matches by key is about to refuse."""

    def explain_unmatched_classes(self, structure: Structure, classes: Any) -> None:
        """Raise an error for known classes that could not be matched to the leaves."""


PLAIN: SourceKind = SourceKind()


class Source:
    """What a tree was made from, and its kind."""

    def __init__(self, given: Any, kind: SourceKind = PLAIN) -> None:
        self.kind = kind
        self._given = given
        self._as_it_was = given
        if kind.fitted_attribute is not None:
            # The next fit replaces the model's attributes, so a shallow copy keeps the old ones.
            self._as_it_was = copy.copy(given)

    def get(self) -> Any:
        """Return the caller's own object or, if that has been fitted again, the copy of it as it was."""
        attribute = self.kind.fitted_attribute
        if attribute is None:
            return self._given
        if getattr(self._given, attribute, None) is getattr(self._as_it_was, attribute, None):
            return self._given
        return self._as_it_was
