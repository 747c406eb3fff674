"""Text that semicolons divide, with quoted names and comments in square brackets: Newick's trees, Nexus's commands."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ..._support.arguments import whole_number
from ..._support.errors import TreePruneError
from ..._support.messages import message

QUOTED = r"""'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*\""""
# Up to the next semicolon or nested comment. A quote counts only where a word can start.
_RUN = re.compile(rf"""(?:[^;\['"]+|\[[^\[\]]*\]|(?<![^\s(),:;=\]])(?:{QUOTED})|['"])*""")
_BRACKET = re.compile(r"[\[\]]")
_WORD = re.compile(rf"{QUOTED}|[^\s,=;\[]+|[,=]")
HASH_LINE = re.compile(r"#[^\r\n]*")
NEXUS_HEADER = re.compile(r"(?i)[\s\ufeff]*(?:#[^\r\n]*[\r\n]\s*)*?#nexus")
# An error quotes this many characters on each side of the fault.
_CONTEXT = 15


class Word(NamedTuple):
    """A word of a Nexus command, with its quotes, and the position after it."""

    text: str
    end: int


def _line_and_column(text: str, position: int) -> tuple[int, int]:
    """Return the line and the column of a position, both counted from 1."""
    line = text.count("\n", 0, position) + 1
    column = position - text.rfind("\n", 0, position)
    return line, column


def syntax_error(text: str, position: int, fault: str) -> TreePruneError:
    """Return the error for a fault at this position, which says where that is."""
    line, column = _line_and_column(text, position)
    near = text[max(0, position - _CONTEXT) : position + _CONTEXT]
    kind = "Nexus" if is_nexus(text) else "Newick"
    template = "Bad {} at line {}, column {} (position {}, near {!r}): {}."
    return TreePruneError(message(template, kind, line, column, position, near, fault))


def is_nexus(text: str) -> bool:
    return NEXUS_HEADER.match(text) is not None


def require_text(text: Any, kind: str) -> None:
    if not isinstance(text, str):
        raise TreePruneError(f"{kind} must be given as text, not {type(text).__name__}. Read the file first.")


def end_of_comment(text: str, start: int) -> int:
    """Return the position after the comment that opens at `start`. Comments may be nested."""
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            return bracket.end()
    raise syntax_error(text, start, "this comment is never closed")


def skip_blanks(text: str, position: int) -> int:
    """Return the first position from here on that is not in a space, a byte order mark or a comment."""
    while position < len(text):
        character = text[position]
        if character == "[":
            position = end_of_comment(text, position)
        elif character.isspace() or character == "\ufeff":
            position += 1
        else:
            break
    return position


def skip_blanks_and_hash_lines(text: str, position: int) -> int:
    """Skip blanks, and also the lines that start with #, which may stand around a Newick tree."""
    position = skip_blanks(text, position)
    while line := HASH_LINE.match(text, position):
        position = skip_blanks(text, line.end())
    return position


def statements(text: str, position: int, skip: Callable[[str, int], int] = skip_blanks) -> Iterator[tuple[int, int]]:
    """Yield where each statement that is not blank starts, and where its semicolon, or the text, ends it.

    `skip` passes over what may stand before a statement. That is still part of the span.
    """
    while True:
        first_word = skip(text, position)
        if first_word >= len(text):
            return
        stop = _end_of_statement(text, first_word)
        if stop > first_word:
            yield position, stop
        position = stop + 1


def _end_of_statement(text: str, position: int) -> int:
    """Return the position of the next semicolon outside quotes and comments, or else the end of the text."""
    while True:
        run = _RUN.match(text, position)
        assert run is not None  # the pattern also matches empty text
        position = run.end()
        if not text.startswith("[", position):
            return position
        position = end_of_comment(text, position)


def words_of(text: str, position: int, stop: int) -> Iterator[Word]:
    """Yield the words of a Nexus command, without its comments."""
    while True:
        start = min(skip_blanks(text, position), stop)
        word = _WORD.match(text, start, stop)
        if word is None:
            return
        position = word.end()
        yield Word(word[0], position)


def unquoted(token: str) -> str:
    """Return a token without its quotes, if it has any. Inside them, a doubled quote stands for one."""
    quote = token[0]
    if quote in "'\"" and len(token) > 1:
        return token[1:-1].replace(quote * 2, quote)
    return token


def choose_tree(text: str, starts: Sequence[int], index: Any) -> int:
    """Return which of the trees that start at these positions is meant. Without an index, there must be just one."""
    if index is None and len(starts) > 1:
        second = skip_blanks_and_hash_lines(text, starts[1])
        line, column = _line_and_column(text, second)
        template = (
            "A second tree starts at line {}, column {} (position {}), so there is more than one tree: {:,}. "
            "Choose one with `index`, from 0."
        )
        raise TreePruneError(message(template, line, column, second, len(starts)))
    chosen = 0 if index is None else whole_number("index", index, least=0)
    if chosen >= len(starts):
        raise TreePruneError(message("`index={}` counts from 0, and the last tree has {:,}.", chosen, len(starts) - 1))
    return chosen
