"""From the tokens in a Nexus tree to the names of its taxa."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..._support.errors import show_some, warn
from .phylogeny import Listing
from .supports import support_in_label


class _Spellings:
    """Finds a word among known ones in any letter case, as Nexus does."""

    def __init__(self, known: Iterable[str]) -> None:
        self._known = set(known)
        counts = Counter(word.lower() for word in self._known)
        self._by_lower_case = {word.lower(): word for word in self._known if counts[word.lower()] == 1}

    def find(self, word: str) -> str | None:
        """Return the word itself if it is known, or else the only known one that differs in case alone."""
        if word in self._known:
            return word
        return self._by_lower_case.get(word.lower())


def translate(listing: Listing, table: dict[str, str], lists_of_taxa: list[list[str]]) -> None:
    """Put names in place of a listing's tokens. Of the lists that the tree may refer to, the last is used."""
    if not table and not lists_of_taxa:
        return
    is_inner = listing.is_inner()
    tips = np.flatnonzero(~is_inner).tolist()
    inner_nodes = np.flatnonzero(is_inner).tolist()
    tokens = [listing.names[tip] for tip in tips]

    if not lists_of_taxa:
        lists_of_taxa = [[]]
    *alternatives, found = [_names_of_tips(tokens, table, taxa) for taxa in lists_of_taxa]
    untranslated = [token for token, name in zip(tokens, found) if name is None]
    _warn_of_untranslated(untranslated, table)
    names = [name or token for token, name in zip(tokens, found)]
    is_ambiguous = any(None not in alternative and alternative != names for alternative in alternatives)
    if is_ambiguous:
        warn(
            "This Nexus text has several lists of taxa, and no LINK says which its trees refer to. The tips are named "
            "from the last. To choose another, give it a TITLE, and put LINK TAXA = that title in the TREES block."
        )

    _translate_inner_labels(listing, inner_nodes, table, tokens)
    for tip, name in zip(tips, names):
        listing.names[tip] = name


def _names_of_tips(tokens: list[str], table: dict[str, str], taxa: list[str]) -> list[str | None]:
    """Look each token up in the table, then among the taxa's names, and then among their numbers."""
    known_tokens = _Spellings(table)
    known_taxa = _Spellings(taxa or table.values())
    by_number = {str(number): taxon for number, taxon in enumerate(taxa, 1)}
    names: list[str | None] = []
    for token in tokens:
        entry = known_tokens.find(token)
        if entry is None:
            names.append(known_taxa.find(token) or by_number.get(token))
        else:
            name = table[entry]
            names.append(known_taxa.find(name) or name)
    if table:
        return names
    # Where a taxon is called by another's number, only the numbers give each tip a name of its own.
    has_repeats = len(set(names)) < len(names)
    if has_repeats and all(token in by_number for token in tokens):
        return [by_number[token] for token in tokens]
    return names


def _warn_of_untranslated(tokens: list[str], table: dict[str, str]) -> None:
    """Warn of those of these unknown tips that are likely tokens, and not names."""
    has_words_as_tokens = not all(token.isdecimal() for token in table)
    likely = [token for token in tokens if token.isdecimal() or (token and has_words_as_tokens)]
    if likely:
        warn(
            f"No TRANSLATE table or list of taxa gives a name for the tips {show_some(likely)}, so they are called "
            "that. If those are not their names, add them to the table."
        )


def _translate_inner_labels(
    listing: Listing, inner_nodes: list[int], table: dict[str, str], tokens_of_tips: list[str]
) -> None:
    """Translate the inner labels that are tokens, but not the supports that happen to equal one."""
    known_tokens = _Spellings(table)
    unused_tokens = table.keys() - {known_tokens.find(token) for token in tokens_of_tips}
    if not unused_tokens or not inner_nodes:
        return
    labels = [listing.names[node] for node in inner_nodes]
    numbers_are_tokens = _numbers_are_tokens(labels, unused_tokens, table)
    for node, label in zip(inner_nodes, labels):
        token = known_tokens.find(label)
        if token not in unused_tokens:
            continue
        if numbers_are_tokens or support_in_label(label) is None:
            listing.names[node] = table[token]


def _numbers_are_tokens(labels: list[str], unused_tokens: set[str], table: dict[str, str]) -> bool:
    """Tell whether the numbers among the inner labels, of which the root's is first, stand for taxa.

    `unused_tokens` has those that no tip uses.
    """
    numbers = [label for label in labels if support_in_label(label) is not None]
    if not all(number in table for number in numbers):
        return False
    candidates = [number for number in numbers if number in unused_tokens]
    has_repeats = len(set(candidates)) < len(candidates)
    if not candidates or has_repeats:
        return False
    root_label, *other_labels = labels
    # The root has no branch to support, so a token there shows that inner nodes are named.
    if root_label in unused_tokens:
        return True
    if candidates == other_labels:
        warn(
            f"The inner labels {show_some(candidates)} are read as supports, but are in the TRANSLATE table too. "
            "If they stand for taxa, write those names in the tree."
        )
    return False
