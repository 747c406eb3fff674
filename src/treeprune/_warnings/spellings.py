"""Names that may be one name, typed in two ways."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable

from .._support.errors import show


def plain_spellings(names: Iterable[str]) -> list[str]:
    """Return each name without what typists vary: letter case, width, Unicode form and a final full stop."""
    return [unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in names]


def show_both(one: str, other: str) -> str:
    """Show two spellings. Where they would look the same, show their code points."""
    if unicodedata.normalize("NFC", one) == unicodedata.normalize("NFC", other):
        return f"{one!a} and {other!a}"
    if show(one) == show(other):
        return f"{one!r} and {other!r}"
    return f"{show(one)} and {show(other)}"
