"""The reader for the trees in Nexus text. Other blocks are passed over, but for their lists of taxa."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..._support.errors import TreePruneError, show
from ..structure import Structure
from .newick import list_nodes
from .nexus_matrix import row_labels
from .nexus_names import translate
from .phylogeny import structure_of_listing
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
