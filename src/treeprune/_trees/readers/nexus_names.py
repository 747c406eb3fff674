"""From the tokens in a Nexus tree to the names of its taxa."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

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
        """The word itself if it is known, or else the only known one that differs in case alone."""
        return word if word in self._known else self._by_lower_case.get(word.lower())


def translate(listing: Listing, table: dict[str, str], lists_of_taxa: list[list[str]]) -> None:
    """Put names in place of a listing's tokens. Of the lists that the tree may refer to, the last is used."""
    if not table and not lists_of_taxa:
        return
    is_inner = listing.is_inner().tolist()
    tips = [node for node, inner in enumerate(is_inner) if not inner]
    tokens = [listing.names[tip] for tip in tips]

    readings = [_names_of_tips(tokens, table, taxa) for taxa in lists_of_taxa or [[]]]
    found = readings[-1]
    _warn_of_untranslated([token for token, name in zip(tokens, found) if name is None], table)
    names = _or_tokens(found, tokens)
    if any(None not in reading and reading != names for reading in readings[:-1]):
        warn(
            "This Nexus text has several lists of taxa, and no LINK says which its trees refer to. The tips are named "
            "from the last. To choose another, give it a TITLE, and put LINK TAXA = that title in the TREES block."
        )

    _translate_inner_labels(listing, [node for node, inner in enumerate(is_inner) if inner], table, tokens)
    for tip, name in zip(tips, names):
        listing.names[tip] = name


def _or_tokens(names: list[str | None], tokens: list[str]) -> list[str]:
    """The names, with the token itself wherever there is none."""
    return [name or token for name, token in zip(names, tokens)]


def _names_of_tips(tokens: list[str], table: dict[str, str], taxa: list[str]) -> list[str | None]:
    """Look each token up in the table, then among the taxa's names, and then among their numbers."""
    known_tokens = _Spellings(table)
    known_taxa = _Spellings(taxa or table.values())
    by_number = {str(number): taxon for number, taxon in enumerate(taxa, 1)}
    names: list[str | None] = []
    for token in tokens:
        if (entry := known_tokens.find(token)) is not None:
            names.append(known_taxa.find(table[entry]) or table[entry])
        else:
            names.append(known_taxa.find(token) or by_number.get(token))
    # Where a taxon is called by another's number, only the numbers give each tip a name of its own.
    if not table and len(set(names)) < len(names) and all(token in by_number for token in tokens):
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


def _translate_inner_labels(listing: Listing, inner: list[int], table: dict[str, str], at_tips: list[str]) -> None:
    """Translate the inner labels that are tokens, but not the supports that happen to equal one."""
    known_tokens = _Spellings(table)
    spare = table.keys() - {known_tokens.find(token) for token in at_tips}
    if not spare or not inner:
        return
    labels = [listing.names[node] for node in inner]
    numbers_are_tokens = _numbers_are_tokens(labels, spare, table)
    for node, label in zip(inner, labels):
        token = known_tokens.find(label)
        if token in spare and (numbers_are_tokens or support_in_label(label) is None):
            listing.names[node] = table[token]


def _numbers_are_tokens(labels: list[str], spare: set[str], table: dict[str, str]) -> bool:
    """Whether the numbers among the inner labels, of which the root's is first, stand for taxa.

    `spare` has the tokens that no tip uses.
    """
    numbers = [label for label in labels if support_in_label(label) is not None]
    in_spare = [number for number in numbers if number in spare]
    could_be = all(number in table for number in numbers) and len(set(in_spare)) == len(in_spare)
    if not could_be or not in_spare:
        return False
    # The root has no branch to support, so a token there shows that inner nodes are named.
    if labels[0] in spare:
        return True
    if in_spare == labels[1:]:
        warn(
            f"The inner labels {show_some(in_spare)} are read as supports, but are in the TRANSLATE table too. "
            "If they stand for taxa, write those names in the tree."
        )
    return False
