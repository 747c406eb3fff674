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
        """Pickle it as a call of `message`, which is public."""
        template = ""
        values = []
        for part in self.parts:
            if isinstance(part, str):
                template += "{}"
                values.append(part)
            elif part.text == f"{part.name}={part.value}":
                template += "`{}={}`"
                values += [part.name, str(part.value)]
            else:
                template += "`{}`"
                values.append(part.text)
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
        is_in_backticks = place % 2 == 1
        if is_in_backticks:
            parts.append(_argument(piece, remaining))
        else:
            parts += _filled(piece, remaining)
    result = Message(_text(parts))
    result.parts = tuple(parts)
    return result


def parts_of(text: object) -> tuple[str | Argument, ...]:
    """Return the parts of a message, or of an error or warning that holds one. Anything else is one part."""
    if isinstance(text, Exception) and len(text.args) == 1 and isinstance(text.args[0], Message):
        text = text.args[0]
    if isinstance(text, Message):
        return text.parts
    if isinstance(text, Argument):
        return (text,)
    return (str(text),)


def _argument(template: str, values: Iterator[object]) -> Argument:
    """Fill in what stood between backticks: a name, or name=value."""
    name_template, has_value, value_template = template.partition("=")
    name = _text(_filled(name_template, values))
    if not has_value:
        return Argument(name, None, name)
    value = _text(_filled(value_template, values))
    return Argument(name, value, f"{name}={value}")


def _filled(template: str, values: Iterator[object]) -> list[str | Argument]:
    """Return the template's parts, with the next of the values in each of its fields."""
    parts: list[str | Argument] = []
    for literal, field, spec, conversion in Formatter().parse(template):
        parts.append(literal)
        if field is None:
            continue
        value = next(values)
        if conversion:
            parts.append(format(repr(value), spec or ""))
        elif spec:
            parts.append(format(value, spec))
        else:
            parts += parts_of(value)
    return parts


def _text(parts: list[str | Argument]) -> str:
    return "".join(part.text if isinstance(part, Argument) else part for part in parts)
