"""Parsers for the values of flags."""

from __future__ import annotations

import argparse
import json
from typing import Any

# The library's own arguments, which --option must not reach.
_RESERVED = {
    *("k", "ks", "alpha", "height", "loss", "strategy", "strategies", "if_skipped", "min_size", "max_size", "metric"),
    *("tree", "data", "penalty", "linkage", "n_jobs", "progress"),
}
_JSON_SPELLINGS = {"true": "true", "false": "false", "none": "null"}


def positive(text: str) -> int:
    return _whole_number(text, least=1)


def count(text: str) -> int:
    return _whole_number(text, least=0)


def _whole_number(text: str, least: int) -> int:
    if not text.strip().isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"must be a whole number, {least} or more; got {text!r}")
    return int(text)


def sizes(text: str) -> list[range]:
    """A list with commas, in which FIRST:LAST is a range with both its ends."""
    ranges = []
    for part in text.split(","):
        ends = [positive(end) for end in part.split(":", 1)]
        ranges.append(range(ends[0], ends[-1] + 1))
    if not all(ranges):
        raise argparse.ArgumentTypeError(f"the range {text!r} runs backwards")
    return ranges


def widths(text: str) -> list[int]:
    """A list with commas, of numbers that rise."""
    listed = [positive(part) for part in text.split(",")]
    if listed != sorted(set(listed)):
        raise argparse.ArgumentTypeError(f"must rise, as 2,3,4 does: each counts from the code's start; got {text!r}")
    return listed


def option(text: str) -> tuple[str, Any]:
    """NAME=VALUE. The value is a number, true, false, none or JSON if it can be, and else text."""
    name, equals, value = text.partition("=")
    name = name.strip().replace("-", "_")
    if not equals or not name:
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE; got {text!r}")
    if name in _RESERVED:
        raise argparse.ArgumentTypeError(f"{name} is no option of a loss or strategy; see --help for the flags")
    if name == "weights":
        return name, value
    spelling = _JSON_SPELLINGS.get(value.lower(), value)
    for parse in (json.loads, float):
        try:
            return name, parse(spelling)
        except ValueError:
            continue
    return name, value
