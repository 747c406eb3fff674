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
    """Each clade's own name, or else the first of its other names that no other tip has."""
    choices = [[clade.name] if clade.name else _other_names(clade) for clade in clades]
    at_tips = Counter(name for clade, names in zip(clades, choices) if not clade.clades for name in set(names))
    chosen = []
    for clade, names in zip(clades, choices):
        if not clade.name and not clade.clades:
            names = [name for name in names if at_tips[name] == 1]
        chosen.append(next(iter(names), None))
    if numbered := [name for name in at_tips if _EDGE_NUMBER.fullmatch(str(name))]:
        warn(
            f"The tips {show_some(numbered)} are called by jplace's edge numbers, which Biopython puts in place of "
            "the names and supports. To keep those, read the text with Tree.from_newick."
        )
    return chosen


def _other_names(clade: Any) -> list[str]:
    """What PhyloXML says of a clade: its species and, for a tip, its sequences."""
    names = [taxon.scientific_name or taxon.code for taxon in getattr(clade, "taxonomies", ())]
    if not clade.clades:
        for sequence in getattr(clade, "sequences", ()):
            names += [sequence.name, getattr(sequence.accession, "value", None), sequence.symbol]
    return [name for name in names if name]


def clade_confidences(clades: list[Any]) -> list[Any]:
    """Each clade's confidence. Of PhyloXML's types, the tree's commonest is used, so that no scales are mixed.

    A clade that has only other types gets them as text, which is no support.
    """
    by_type = [_confidences_by_type(clade) for clade in clades]
    counts = Counter(kind for clade, kinds in zip(clades, by_type) if clade.clades for kind in kinds)
    commonest = max(counts, key=counts.__getitem__, default="")
    confidences = []
    for kinds in by_type:
        if commonest in kinds:
            confidences.append(kinds[commonest])
        else:
            confidences.append(", ".join(f"{kind}={value}" for kind, value in kinds.items()) or None)
    return confidences


def _confidences_by_type(clade: Any) -> dict[str, Any]:
    """A clade's first confidence of each type."""
    by_type: dict[str, Any] = {}
    for confidence in getattr(clade, "confidences", None) or [clade.confidence]:
        value = getattr(confidence, "value", confidence)
        if value is not None:
            kind = getattr(confidence, "type", None) or "unknown"
            by_type.setdefault(kind.lower(), value)
    return by_type


def clade_lengths(clades: list[Any]) -> list[Any]:
    """Each clade's branch length, with None where the file had none and Biopython put 0."""
    lengths = [clade.branch_length for clade in clades]
    # Biopython's writers, and a pickle, leave only this trace: even the root, which is first, has the length 0.
    if len(lengths) > 1 and all(length == 0 for length in lengths):
        return [None] * len(lengths)
    filler = _nexus_filler()
    return [None if length is filler else length for length in lengths]


def _nexus_filler() -> float | None:
    """The very object that Biopython's Nexus parser gives as a missing length. A 0 that it read is another object."""
    node_data = getattr(sys.modules.get("Bio.Nexus.Trees"), "NodeData", None)
    if node_data is None:
        return None
    default = getattr(inspect.signature(node_data).parameters.get("branchlength"), "default", None)
    return default if isinstance(default, float) else None


def has_supports_as_lengths(clades: list[Any]) -> bool:
    """Whether this was likely Nexus with supports and no lengths, whose lone numbers Biopython takes for lengths."""
    filler = _nexus_filler()
    if filler is None or any(clade.branch_length is not filler for clade in clades if not clade.clades):
        return False
    measured = [clade for clade in clades if clade.branch_length is not filler]
    return bool(measured) and not any(clade.name or clade.confidence is not None for clade in measured)
