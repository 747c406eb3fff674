"""What the classifiers of sequences write into a lineage beside its names: confidences, and prefixes for the ranks."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .path_levels import MISSING, Level

# From 0 to 100. mothur writes Firmicutes(97), and SINTAX p:Firmicutes(0.9700).
_CONFIDENCE = re.compile(r"\((?:100(?:\.0+)?|[0-9]{1,2}(?:\.[0-9]+)?)\)\Z")
# g__, sk__ and __ as in QIIME and MetaPhlAn, D_5__ as in SILVA, and g: as in SINTAX.
_PREFIX = re.compile(r"(?:[A-Za-z]|sk|D_[0-9]+)?__|[dkpcofgst]:")
_PREFIX_ENDINGS = ("__", ":")
# A classifier that finds no kingdom writes one of these, without a confidence.
_UNCLASSIFIED = ("unknown", "unassigned", "unclassified")


def has_confidences(levels: list[Level]) -> bool:
    """Tell whether every classified path's first level, and most others, end in a confidence."""
    first, *others = levels
    classified = [value for value in first.values if str(value).casefold() not in _UNCLASSIFIED]
    if not classified or not all(map(_ends_in_confidence, classified)):
        return False
    n_with = n_levels = 0
    for level in others:
        counts = np.bincount(level.codes[level.codes != MISSING], minlength=len(level.values))
        has_one = np.fromiter(map(_ends_in_confidence, level.values), bool)
        n_with += int(counts[has_one].sum())
        n_levels += int(counts.sum())
    return 2 * n_with > n_levels


def _ends_in_confidence(value: Any) -> bool:
    return isinstance(value, str) and _CONFIDENCE.search(value) is not None


def without_confidences(levels: list[Level]) -> list[Level]:
    def name_in(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return _CONFIDENCE.sub("", value).rstrip() or None

    return [level.renamed(map(name_in, level.values)) for level in levels]


def bare_prefixes(levels: list[Level]) -> set[str]:
    """Return the levels that are a rank's prefix and nothing else."""
    return {
        value
        for level in levels
        for value in level.values.tolist()
        if isinstance(value, str) and value.endswith(_PREFIX_ENDINGS) and _PREFIX.fullmatch(value)
    }


def has_prefixed_names(levels: list[Level]) -> bool:
    """Tell whether some level is a rank's prefix and then a name."""
    for level in levels:
        for value in level.values:
            prefix = _PREFIX.match(value) if isinstance(value, str) else None
            # The second test leaves out the likes of __init__.py, too.
            if prefix and prefix.end() < len(value) and "__" not in value[prefix.end() :]:
                return True
    return False


def with_missing(levels: list[Level], names: set[str]) -> list[Level]:
    """Return the levels, with these names as missing."""
    return [level.renamed(None if value in names else value for value in level.values) for level in levels]
