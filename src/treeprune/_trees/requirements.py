"""A tree's heights, lengths or supports, for what cannot do without them; or an error that says why it has none."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Floats
from .._support.errors import TreePruneError, show_some
from .._warnings import warn_if_lengths_are_negative, warn_of_missing_supports
from .readers.phylogeny import labels_with_numbers
from .structure import Structure

_NO_HEIGHTS = (
    "This tree has none. Give it heights or branch lengths (for AgglomerativeClustering, fit with "
    "compute_distances=True)."
)


def require_heights(structure: Structure) -> Floats:
    if structure.heights is None:
        raise TreePruneError(structure.why_no_heights or _NO_HEIGHTS)
    if structure.lengths is not None:
        warn_if_lengths_are_negative(structure.lengths, structure.all_keys)
    return structure.heights


def require_lengths(structure: Structure) -> Floats:
    lengths = structure.all_lengths
    if lengths is None:
        reason = structure.why_no_heights or "This tree has none, and no heights."
        raise TreePruneError(f"Branch lengths are needed. {reason}")
    warn_if_lengths_are_negative(lengths, structure.all_keys)
    return lengths


def require_supports(structure: Structure) -> Floats:
    unread = _labels_without_support(structure)
    remark = ""
    if unread:
        remark = (
            f" The inner labels {show_some(unread)} hold a number that was not read as a support. "
            "If it is one, write it alone as the label."
        )
    if structure.supports is None or np.isnan(structure.supports).all():
        raise TreePruneError(f"This tree has no supports.{remark}")
    if unread:
        warn_of_missing_supports(remark)
    return structure.supports


def _labels_without_support(structure: Structure) -> tuple[str, ...]:
    """Return the inner labels that hold a number and gave no support. An old pickle has only those that are keys."""
    if structure.unread_labels is not None:
        return structure.unread_labels
    inner = np.arange(structure.n_leaves, structure.root)
    if structure.supports is not None:
        inner = inner[np.isnan(structure.supports[inner])]
    return labels_with_numbers(structure.all_keys[inner].tolist())
