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


class Word(NamedTuple):
    """A word of a Nexus command, with its quotes, and the position after it."""

    text: str
    end: int


def _line_and_column(text: str, position: int) -> tuple[int, int]:
    """Where a position is, counted from 1."""
    line = text.count("\n", 0, position) + 1
    column = position - text.rfind("\n", 0, position)
    return line, column


def fault(text: str, position: int, what: str) -> TreePruneError:
    line, column = _line_and_column(text, position)
    near = text[max(0, position - 15) : position + 15]
    kind = "Nexus" if is_nexus(text) else "Newick"
    return TreePruneError(
        message("Bad {} at line {}, column {} (position {}, near {!r}): {}.", kind, line, column, position, near, what)
    )


def is_nexus(text: str) -> bool:
    return NEXUS_HEADER.match(text) is not None


def require_text(text: Any, kind: str) -> None:
    if not isinstance(text, str):
        raise TreePruneError(f"{kind} must be given as text, not {type(text).__name__}. Read the file first.")


def end_of_comment(text: str, start: int) -> int:
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            return bracket.end()
    raise fault(text, start, "this comment is never closed")


def skip_blanks(text: str, position: int) -> int:
    """Past spaces and comments."""
    while position < len(text) and (text[position].isspace() or text[position] in "[\ufeff"):
        position = end_of_comment(text, position) if text[position] == "[" else position + 1
    return position


def skip_blanks_and_hash_lines(text: str, position: int) -> int:
    """Past spaces, comments, and the lines that start with #, which may stand around a Newick tree."""
    position = skip_blanks(text, position)
    while line := HASH_LINE.match(text, position):
        position = skip_blanks(text, line.end())
    return position


def statements(text: str, position: int, skip: Callable[[str, int], int] = skip_blanks) -> Iterator[tuple[int, int]]:
    """Where each that is not blank starts, and where its semicolon, or the text, ends it.

    `skip` passes over what may stand before a statement.
    """
    while (first := skip(text, position)) < len(text):
        stop = first
        while (stop := _RUN.match(text, stop).end()) < len(text) and text[stop] == "[":  # type: ignore[union-attr]
            stop = end_of_comment(text, stop)
        if stop > first:
            yield position, stop
        position = stop + 1


def words_of(text: str, position: int, stop: int) -> Iterator[Word]:
    """The words of a Nexus command, without its comments."""
    while word := _WORD.match(text, min(skip_blanks(text, position), stop), stop):
        position = word.end()
        yield Word(word[0], position)


def unquoted(token: str) -> str:
    return token[1:-1].replace(token[0] * 2, token[0]) if token[0] in "'\"" and len(token) > 1 else token


def choose(text: str, starts: Sequence[int], index: Any) -> int:
    """Which of the trees that start at these positions is meant."""
    if index is None and len(starts) > 1:
        second = skip_blanks_and_hash_lines(text, starts[1])
        template = (
            "A second tree starts at line {}, column {} (position {}), so there is more than one tree: {:,}. "
            "Choose one with `index`, from 0."
        )
        raise TreePruneError(message(template, *_line_and_column(text, second), second, len(starts)))
    chosen = 0 if index is None else whole_number("index", index, least=0)
    if chosen >= len(starts):
        raise TreePruneError(message("`index={}` counts from 0, and the last tree has {:,}.", chosen, len(starts) - 1))
    return chosen
