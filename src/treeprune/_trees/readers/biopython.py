"""What Biopython's clades hold, with allowance for what its parsers do to a tree."""

from __future__ import annotations

import inspect
import re
import sys
from collections import Counter
from typing import Any

from ..._support.errors import show_some, warn

_EDGE_NUMBER = re.compile(r"\{[0-9]+\}")


def clade_names(clades: list[Any]) -> list[str | None]:
    """Return each clade's own name, or else the first of its other names. A tip passes over those of other tips."""
    candidates = [[clade.name] if clade.name else _other_names(clade) for clade in clades]
    candidates_of_tips = (names for clade, names in zip(clades, candidates) if not clade.clades)
    n_tips_called = Counter(name for names in candidates_of_tips for name in set(names))
    chosen = []
    for clade, names in zip(clades, candidates):
        is_unnamed_tip = not clade.name and not clade.clades
        if is_unnamed_tip:
            names = [name for name in names if n_tips_called[name] == 1]
        chosen.append(names[0] if names else None)

    edge_numbers = [name for name in n_tips_called if _EDGE_NUMBER.fullmatch(str(name))]
    if edge_numbers:
        warn(
            f"The tips {show_some(edge_numbers)} are called by jplace's edge numbers, which Biopython puts in place of "
            "the names and supports. To keep those, read the text with Tree.from_newick."
        )
    return chosen


def _other_names(clade: Any) -> list[str]:
    """Return the names that PhyloXML gives a clade's species and, for a tip, its sequences."""
    names = [taxon.scientific_name or taxon.code for taxon in getattr(clade, "taxonomies", ())]
    if not clade.clades:
        for sequence in getattr(clade, "sequences", ()):
            accession = getattr(sequence.accession, "value", None)
            names += [sequence.name, accession, sequence.symbol]
    return [name for name in names if name]


def clade_confidences(clades: list[Any]) -> list[Any]:
    """Return each clade's confidence. Of PhyloXML's types, the tree's commonest is used, so that no scales are mixed.

    A clade that has only other types gets them as text, which is no support.
    """
    of_each_clade = [_confidences_by_type(clade) for clade in clades]
    of_inner_clades = (by_type for clade, by_type in zip(clades, of_each_clade) if clade.clades)
    type_counts = Counter(kind for by_type in of_inner_clades for kind in by_type)
    commonest = max(type_counts, key=type_counts.__getitem__, default="")
    confidences = []
    for by_type in of_each_clade:
        if commonest in by_type:
            confidences.append(by_type[commonest])
        elif by_type:
            confidences.append(", ".join(f"{kind}={value}" for kind, value in by_type.items()))
        else:
            confidences.append(None)
    return confidences


def _confidences_by_type(clade: Any) -> dict[str, Any]:
    """Return a clade's first confidence of each type."""
    by_type: dict[str, Any] = {}
    for confidence in getattr(clade, "confidences", None) or [clade.confidence]:
        value = getattr(confidence, "value", confidence)
        if value is not None:
            kind = getattr(confidence, "type", None) or "unknown"
            by_type.setdefault(kind.lower(), value)
    return by_type


def clade_lengths(clades: list[Any]) -> list[Any]:
    """Return each clade's branch length, with None where the file had none and Biopython put 0."""
    lengths = [clade.branch_length for clade in clades]
    # Biopython's writers, and a pickle, leave only this trace: even the root, which is first, has the length 0.
    if len(lengths) > 1 and all(length == 0 for length in lengths):
        return [None] * len(lengths)
    placeholder = _nexus_placeholder()
    return [None if length is placeholder else length for length in lengths]


def _nexus_placeholder() -> float | None:
    """Return the very object that Biopython's Nexus parser gives as a missing length. A 0 that it read is another."""
    node_data = getattr(sys.modules.get("Bio.Nexus.Trees"), "NodeData", None)
    if node_data is None:
        return None
    parameter = inspect.signature(node_data).parameters.get("branchlength")
    default = getattr(parameter, "default", None)
    return default if isinstance(default, float) else None


def has_supports_as_lengths(clades: list[Any]) -> bool:
    """Tell whether this was likely Nexus with supports and no lengths. Biopython takes a lone number for a length."""
    placeholder = _nexus_placeholder()
    if placeholder is None:
        return False
    tips = (clade for clade in clades if not clade.clades)
    if any(tip.branch_length is not placeholder for tip in tips):
        return False
    with_length = [clade for clade in clades if clade.branch_length is not placeholder]
    if not with_length:
        return False
    return not any(clade.name or clade.confidence is not None for clade in with_length)
