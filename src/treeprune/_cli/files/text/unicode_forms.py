"""Unicode can write é as one character or as two, and systems differ. In a file, both forms are one name."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable


def composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def all_composed(names: Iterable[str]) -> list[str]:
    return list(map(composed, names))
