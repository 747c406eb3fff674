"""Messages that know which arguments they name, so that Python spells those as keywords and the command as flags."""

from __future__ import annotations

from collections.abc import Iterator
from string import Formatter
from typing import Any, NamedTuple

from .pickling import ByName


class Argument(NamedTuple):
    """An argument or function that a message names. `value` is as Python writes it, and `text` is all of it."""

    name: str
    value: str | None
    text: str


class Message(str):
    """Its text is Python's spelling."""

    parts: tuple[str | Argument, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        """As a call of `message`, which is public."""
        template, values = "", []
        for part in self.parts:
            has_value = isinstance(part, Argument) and part.text == f"{part.name}={part.value}"
            template += "{}" if isinstance(part, str) else "`{}={}`" if has_value else "`{}`"
            values += [part] if isinstance(part, str) else [part.name, str(part.value)] if has_value else [part.text]
        return ByName("treeprune:message"), (template, *values)


def message(template: str, /, *values: object) -> str:
    """Text for an error or a warning, in which the command can show each argument as its flag.

    Parameters
    ----------
    template : str
        Each ``{}`` takes the next value. An argument stands in backticks, as a name or as name=value.
    *values
        These are never rewritten, so users' own text belongs here. One may itself be a message, or an error.

    Examples
    --------
    >>> error = tp.TreePruneError(tp.message("{!r} has too few rows for `min_size={}`.", "max_size.csv", 9))
    >>> print(error, error.arguments)
    'max_size.csv' has too few rows for min_size=9. ('min_size',)
    """
    remaining = iter(values)
    parts: list[str | Argument] = []
    for place, piece in enumerate(template.split("`")):
        if place % 2:
            name, equals, value = (_text(_filled(half, remaining)) for half in piece.partition("="))
            parts.append(Argument(name, value if equals else None, name + equals + value))
        else:
            parts += _filled(piece, remaining)
    result = Message(_text(parts))
    result.parts = tuple(parts)
    return result


def parts_of(text: object) -> tuple[str | Argument, ...]:
    """Those of a message, or of an error or warning that holds one."""
    if isinstance(text, Exception) and len(text.args) == 1 and isinstance(text.args[0], Message):
        text = text.args[0]
    return text.parts if isinstance(text, Message) else (text if isinstance(text, Argument) else str(text),)


def _filled(template: str, values: Iterator[object]) -> list[str | Argument]:
    parts: list[str | Argument] = []
    for literal, field, spec, conversion in Formatter().parse(template):
        parts.append(literal)
        if field is not None:
            value = next(values)
            parts += (
                [format(repr(value) if conversion else value, spec or "")] if spec or conversion else parts_of(value)
            )
    return parts


def _text(parts: list[str | Argument]) -> str:
    return "".join(part.text if isinstance(part, Argument) else part for part in parts)
