"""The titles that show a column to hold ids."""

from __future__ import annotations

import re

_ID_ANYWHERE = re.compile(
    r"(?i:ids?|idx|index|identifier|unnamed: 0|row[ _.]?names?|.+[ _.-]id|id[ _.-].+"
    r"|(?:row|sample|patient|subject|gene|probe(?:set)?|entrez|transcript|protein|feature|otu|tax|cell)id)"
    r"|.*[a-z](?:ID|Id)|ID[A-Z][a-z]+"
)
# NO in capitals is a gas.
_ID_IF_FIRST = re.compile(
    r"[Nn]o|(?i:#|no\.|nr\.?|names?|key|label|row|item|obs|number|.+[ _.](?:no\.?|nr\.?|name)"
    r"|(?:sample|subject|patient|participant|case)(?:[ _.]?number)?"
    r"|genes?|entrez(?:[ _.]?gene)?|probe(?:[ _.]?set)?|otu|taxon|species|strain|compound|feature|variable)"
)


def names_an_id(title: str, is_first: bool) -> bool:
    """Whether a column with this title holds ids. More titles say so of the first column, and so does an empty one."""
    if _ID_ANYWHERE.fullmatch(title):
        return True
    return is_first and (not title or _ID_IF_FIRST.fullmatch(title) is not None)
