"""Warnings of options that will not do what they seem to."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

from .._support.errors import warn
from .._support.messages import message

_WORDS_FOR_FALSE = ("false", "f", "no", "n", "off")


def warn_if_text_for_false(option: str, value: Any, default: Any) -> None:
    """Warn of a switch that was given a word such as "false"."""
    is_switch = isinstance(default, bool)
    if is_switch and isinstance(value, str) and value.lower() in _WORDS_FOR_FALSE:
        warn(f"The option {option!r} is the text {value!r}, which Python takes for true. For false, pass False.")


def warn_if_option_is_shadowed(request: Iterable[str], loss_options: Collection[str]) -> None:
    """Warn if the k, alpha or height in the request is also the name of an option of the loss."""
    for name in request:
        if name in loss_options:
            template = "`{}` says where to cut, and does not reach the loss's option of that name. {}"
            advice = f"To set that option, rename it, or pass loss=get_loss(loss, {name}=...)."
            warn(message(template, name, advice))
