"""Counts in words."""

from __future__ import annotations


def count_of(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"
