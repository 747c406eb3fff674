"""The reader for the trees in Nexus text. Other blocks are passed over, but for their lists of taxa."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._support.errors import TreePruneError, show, show_some, warn
from ..structure import Structure
from .newick import list_nodes
from .phylogeny import Listing, structure_of_listing, support_in_label
from .statements import (
    NEXUS_HEADER,
    Word,
    choose_tree,
    require_text,
    skip_blanks,
    statements,
    syntax_error,
    unquoted,
    words_of,
)


@dataclass
class _Block:
    """What one block has said so far."""

    kind: str
    title: str | None = None
    linked_title: str | None = None
    # Those of DIMENSIONS and FORMAT, in lower case. A switch has the value "".
    settings: dict[str, str] = field(default_factory=dict)
    taxa: list[str] | None = None
    # Where the rows of MATRIX start and stop.
    matrix: tuple[int, int] | None = None
    # That of TRANSLATE, from token to name.
    table: dict[str, str] = field(default_factory=dict)


class _TreeCommand(NamedTuple):
    """Where a tree's Newick text lies, and what names its tips."""

    start: int
    stop: int
    table: dict[str, str]
    block: _Block


def read_nexus(text: str, index: Any) -> Structure:
    """Read the tree with this index, or the only tree if `index` is None."""
    require_text(text, "Nexus")
    header = NEXUS_HEADER.match(text)
    if header is None:
        raise TreePruneError(
            "Nexus starts with #NEXUS. Pass the text, not a file's name; for Newick, use Tree.from_newick."
        )
    blocks, trees = _read_blocks(text, header.end())
    if not trees:
        raise TreePruneError("This Nexus text has no tree: no TREES block, or none with a TREE. Is it an alignment?")
    chosen = choose_tree(text, [tree.start for tree in trees], index)
    tree = trees[chosen]
    listing = list_nodes(text, tree.start, tree.stop)
    lists_of_taxa = [_taxa_of(text, block) for block in _taxa_blocks(blocks, tree.block)]
    translate(listing, tree.table, lists_of_taxa)
    return structure_of_listing(listing)


def _read_blocks(text: str, position: int) -> tuple[list[_Block], list[_TreeCommand]]:
    """Go through the commands, and note the blocks and the trees."""
    blocks = [_Block("")]
    trees = []
    for start, stop in statements(text, position):
        block = blocks[-1]
        words = words_of(text, start, stop)
        no_word = Word("", stop)
        first = next(words, no_word)
        command = first.text.lower()
        if command in ("begin", "end", "endblock"):
            # What stands between two blocks goes into one of no kind.
            kind = next(words, no_word).text.lower()
            blocks.append(_Block(kind))
        elif command == "title":
            block.title = " ".join(unquoted(word.text) for word in words)
        elif command == "link":
            block.linked_title = _settings(words).get("taxa", block.linked_title)
        elif command in ("dimensions", "format"):
            block.settings |= _settings(words)
        elif command == "taxlabels":
            block.taxa = [unquoted(word.text) for word in words]
        elif command == "matrix":
            block.matrix = (first.end, stop)
        elif block.kind == "trees" and command == "translate":
            block.table = _translations(text, start, [word.text for word in words])
        elif block.kind == "trees" and command in ("tree", "utree"):
            after_equals = next((word.end for word in words if word.text == "="), None)
            if after_equals is None:
                raise syntax_error(text, skip_blanks(text, start), "this tree has no = after its name")
            trees.append(_TreeCommand(after_equals, stop, block.table, block))
    return blocks, trees


def _settings(words: Iterator[Word]) -> dict[str, str]:
    """Return a command's name=value pairs and switches, in lower case."""
    settings = {}
    name = ""
    for word in words:
        if word.text == "=":
            value = next(words, word)
            settings[name] = unquoted(value.text).lower()
        else:
            name = word.text.lower()
            settings[name] = ""
    return settings


def _taxa_blocks(blocks: list[_Block], trees_block: _Block) -> list[_Block]:
    """Return the blocks whose taxa the trees may refer to. The likeliest is last."""
    with_taxa = [block for block in blocks if _declares_taxa(block)]
    if trees_block.linked_title is not None:
        wanted = _normal_title(trees_block.linked_title)
        linked = [block for block in with_taxa if _normal_title(block.title or "") == wanted]
        if linked:
            return linked
        if len(with_taxa) > 1:
            raise TreePruneError(f"The trees have a LINK to the taxa {show(wanted)}, but no block has that TITLE.")

    place = next(place for place, block in enumerate(blocks) if block is trees_block)
    earlier = [block for block in blocks[: place + 1] if _declares_taxa(block)]
    # Once taxa are listed, a matrix only refers to them, and may do so in any order.
    listed = [block for block in earlier if block.taxa is not None]
    return listed or earlier


def _declares_taxa(block: _Block) -> bool:
    """Tell whether a block lists taxa, or has a matrix that may bring its own."""
    if block.taxa is not None:
        return True
    return block.matrix is not None and (block.kind == "data" or "ntax" in block.settings)


def _normal_title(title: str) -> str:
    """Return the spelling in which titles are compared."""
    return title.lower().replace("_", " ")


def _taxa_of(text: str, block: _Block) -> list[str]:
    """Return a block's taxa in order; none if they cannot be told from its matrix."""
    if block.taxa is not None:
        return block.taxa
    assert block.matrix is not None
    start, stop = block.matrix
    return row_labels(text, start, stop, block.settings)


def _translations(text: str, start: int, words: list[str]) -> dict[str, str]:
    """Return the table of the TRANSLATE command at `start`. Each entry is a token, and then the words of a name."""
    entries: list[list[str]] = [[]]
    for word in words:
        if word == ",":
            entries.append([])
        else:
            entries[-1].append(unquoted(word))
    entries = [entry for entry in entries if entry]
    table = {entry[0]: " ".join(entry[1:]) for entry in entries}

    repeats_a_token = len(table) < len(entries)
    lacks_a_name = not all(table.values())
    # Without its comma, an entry runs on into the next one's number and name.
    lacks_a_comma = any(len(entry) > 3 and entry[2].isdecimal() for entry in entries)
    if repeats_a_token or lacks_a_name or lacks_a_comma:
        fault = "each entry of TRANSLATE needs a token of its own, a name and a comma"
        raise syntax_error(text, skip_blanks(text, start), fault)
    return table


# From the tokens in a Nexus tree to the names of its taxa.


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


# The taxa of a Nexus DATA block, which are the labels of its matrix's rows.

_SET_OF_STATES = re.compile(r"\{[^{}]*\}|\([^()]*\)")
_COUNT = re.compile("[0-9]{1,18}")


def row_labels(text: str, start: int, stop: int, settings: dict[str, str]) -> list[str]:
    """Return the labels of the matrix in text[start:stop]; none unless they are as many as its block says."""
    rows_are_unlabelled = "nolabels" in settings or settings.get("labels") == "no"
    n_taxa = _count(settings, "ntax")
    if rows_are_unlabelled or "transpose" in settings or not n_taxa:
        return []
    n_characters = _count(settings, "nchar")
    is_interleaved = settings.get("interleave", "no") != "no"
    if n_characters and not is_interleaved:
        states_are_words = "tokens" in settings or settings.get("datatype") == "continuous"
        labels = _labels_between_rows(words_of(text, start, stop), n_characters, states_are_words)
    else:
        most = n_taxa if is_interleaved else None
        labels = _first_words_of_lines(text, start, stop, most)
    return labels if len(labels) == n_taxa else []


def _count(settings: dict[str, str], name: str) -> int:
    """Return a setting that is a count; 0 if it is missing or is no count."""
    value = settings.get(name, "")
    return int(value) if _COUNT.fullmatch(value) else 0


def _labels_between_rows(words: Iterator[Word], n_characters: int, states_are_words: bool) -> list[str]:
    """Find the labels by counting each row's states, since a row may take any number of lines."""
    labels = []
    for label in words:
        labels.append(unquoted(label.text))
        if _skip_row(words, n_characters, states_are_words) != n_characters:
            return []
    return labels


def _skip_row(words: Iterator[Word], n_characters: int, states_are_words: bool) -> int:
    """Take words until they hold a row's states, and return how many they hold."""
    n_states = 0
    pending = ""
    for word in words:
        # A set of states, such as {A G}, is one state, and may span several words.
        pending = _SET_OF_STATES.sub("?", pending + word.text)
        if "{" in pending or "(" in pending:
            continue
        n_states += 1 if states_are_words else len(pending)
        pending = ""
        if n_states >= n_characters:
            break
    return n_states


def _first_words_of_lines(text: str, start: int, stop: int, most: int | None) -> list[str]:
    """Return the distinct words that start a line, up to `most` of them."""
    labels: dict[str, None] = {}
    previous_end = start
    for word in words_of(text, start, stop):
        word_start = word.end - len(word.text)
        between = text[previous_end:word_start]
        starts_line = not labels or "\n" in between or "\r" in between
        if starts_line:
            labels[unquoted(word.text)] = None
        if len(labels) == most:
            break
        previous_end = word.end
    return list(labels)
