"""How programs write a clade's support: as a label, in an annotation, or as a number in brackets."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# IQ-TREE puts other supports, its own name for the node, or nothing, before a slash.
_BEFORE_SLASHES = rf"(?:(?:{NUMBER}|Node[0-9]+)?/)*"
# GTDB puts the clade's taxa after a colon.
_LABEL = re.compile(rf"{_BEFORE_SLASHES}(?P<support>{NUMBER})(?::\s*(?P<taxon>[^\W\d].*))?")
# ASTRAL's label is an annotation in quotes, which Biopython keeps when it reads Nexus.
_ANNOTATION_AS_LABEL = re.compile(r"'?\[.*\]'?")
_LIKE_SUPPORTS = re.compile(r"[0-9.]+[/|%][0-9./|%*-]*")
# Names whose digits are known to be no support: a serial number, or taxa with their ranks.
_NUMBERED_NAME = re.compile(r"(?i:node|n)[_ ]?[0-9]+|[a-z](?:__|  )[^:|=]*")

# In order of preference.
_FIELDS = ("posterior", "prob", "B", "support", "bootstrap", "label", "localPP", "pp1")
# A comma that only digits follow is a decimal comma, and the number does not end there.
_END_OF_FIELD = r"(?:,(?![0-9E-]+(?:[;\]]|$))|[;:\]]|$)"


def _field_pattern(name: str) -> re.Pattern[str]:
    """Return the pattern of name=number in an annotation."""
    return re.compile(rf'[&,:;\[]\s*{name}\s*=\s*"?{_BEFORE_SLASHES}({NUMBER}|nan)"?\s*{_END_OF_FIELD}')


_FIELD_PATTERNS = [_field_pattern(name) for name in _FIELDS]
_QUARTET_SHARE = _field_pattern("q1")


def support_in_comment(comment: str) -> float | None:
    """Return the support among an annotation's fields, if it has one."""
    for pattern in _FIELD_PATTERNS:
        match = pattern.search(comment)
        if match:
            return float(match[1])
    # The share of quartets is on another scale, so it must not stand in for a posterior that cannot be read.
    has_posterior = "pp1" in comment or "localPP" in comment
    if has_posterior:
        return None
    match = _QUARTET_SHARE.search(comment)
    return float(match[1]) if match else None


def support_in_label(label: str) -> float | None:
    """Return the support that an inner node's label gives. Of several, as in IQ-TREE's 80/95, it is the last."""
    match = _LABEL.fullmatch(label)
    if match:
        return float(match["support"])
    if _ANNOTATION_AS_LABEL.fullmatch(label):
        support = support_in_comment(label)
        if support is not None and not math.isnan(support):
            return support
    return None


def taxon_in_label(label: str) -> str | None:
    """Return the name that follows the support in a label such as GTDB's."""
    match = _LABEL.fullmatch(label)
    return match["taxon"] if match else None


def looks_like_support(label: str) -> bool:
    """Tell whether a label has nothing but numbers and the marks that programs put between supports."""
    return _LIKE_SUPPORTS.fullmatch(label) is not None


def labels_with_numbers(labels: Iterable[object]) -> tuple[str, ...]:
    """Return the distinct labels that hold a number which could be a support."""
    texts = (label for label in dict.fromkeys(labels) if isinstance(label, str))
    return tuple(text for text in texts if re.search("[0-9]", text) and not _NUMBERED_NAME.fullmatch(text))


def are_edge_numbers(bracketed: dict[int, float], tips: Iterable[int]) -> bool:
    """Tell whether these numbers in brackets, by node, count the branches as in jplace. Else they are supports."""
    if not all(tip in bracketed for tip in tips):
        return False
    numbers = set(bracketed.values())
    are_distinct = len(numbers) == len(bracketed)
    return are_distinct and all(number.is_integer() for number in numbers)
