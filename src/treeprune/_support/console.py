"""Notes for the reader of standard error."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence


def printable(text: str) -> str:
    """Return the text with control characters spelt out, so that a file's text cannot steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def count_of(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def listing(names: Sequence[object], most: int = 30) -> str:
    shown = ", ".join(map(str, names[:most]))
    if len(names) > most:
        return f"{shown} and {len(names) - most:,} more"
    return shown
