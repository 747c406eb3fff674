"""Text that semicolons divide, with quoted names and comments in square brackets: Newick's trees, Nexus's commands."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..._support.arguments import whole_number
from ..._support.errors import TreePruneError
from ..._support.messages import message

QUOTED = r"""'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*\""""
# Up to the next semicolon or nested comment. A quote counts only where a word can start.
_RUN = re.compile(rf"""(?:[^;\['"]+|\[[^\[\]]*\]|(?<![^\s(),:;=\]])(?:{QUOTED})|['"])*""")
_BRACKET = re.compile(r"[\[\]]")


def fault(text: str, position: int, what: str) -> TreePruneError:
    line = text.count("\n", 0, position) + 1
    column = position - text.rfind("\n", 0, position)
    near = text[max(0, position - 15) : position + 15]
    kind = "Nexus" if is_nexus(text) else "Newick"
    return TreePruneError(
        message("Bad {} at line {}, column {} (position {}, near {!r}): {}.", kind, line, column, position, near, what)
    )


def is_nexus(text: str) -> bool:
    return re.match(r"(?i)[\s\ufeff]*#nexus", text) is not None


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


def statements(text: str, position: int) -> Iterator[tuple[int, int]]:
    """Where each that is not blank starts, and where its semicolon, or the text, ends it."""
    while (first := skip_blanks(text, position)) < len(text):
        stop = first
        while (stop := _RUN.match(text, stop).end()) < len(text) and text[stop] == "[":  # type: ignore[union-attr]
            stop = end_of_comment(text, stop)
        if stop > first:
            yield position, stop
        position = stop + 1


def unquoted(token: str) -> str:
    return token[1:-1].replace(token[0] * 2, token[0]) if token[0] in "'\"" and len(token) > 1 else token


def choose(text: str, starts: Sequence[int], index: Any) -> int:
    """Which of the trees that start at these positions is meant."""
    if index is None and len(starts) > 1:
        advice = message("there is more than one tree: {:,}. Choose one with `index`, from 0", len(starts))
        raise fault(text, skip_blanks(text, starts[1]), advice)
    chosen = 0 if index is None else whole_number("index", index, least=0)
    if chosen >= len(starts):
        raise TreePruneError(message("`index={}` counts from 0, and the last tree has {:,}.", chosen, len(starts) - 1))
    return chosen
