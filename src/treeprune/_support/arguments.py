"""Checks of single arguments."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from .errors import TreePruneError, did_you_mean, show
from .messages import message


def whole_number(name: str, value: Any, least: int = 1) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if not whole or isinstance(value, bool) or value < least:
        raise TreePruneError(message("`{}` must be a whole number, {} or more; got {}.", name, least, show(value)))
    return int(value)


def real_number(name: str, value: Any, least: float = -math.inf) -> float:
    try:
        number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        number = math.inf if value > 0 else -math.inf
    if not number >= least:
        bound = "" if least == -math.inf else f", {least:g} or more"
        raise TreePruneError(message("`{}` must be a number{}; got {}.", name, bound, show(value)))
    return number


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        known = ", ".join(repr(choice) for choice in choices)
        raise TreePruneError(
            message("`{}` must be one of {}; got {}.{}", name, known, show(value), did_you_mean(value, choices))
        )
    return value


def require_type(name: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise TreePruneError(f"{name} must be a {kind.__name__}; got a {type(value).__name__}.")


def cut_request(k: Any, alpha: Any, height: Any) -> dict[str, Any]:
    """Whichever of the three was given, checked, as keyword arguments."""
    request: dict[str, Any] = {}
    if k is not None:
        request["k"] = whole_number("k", k)
    if alpha is not None:
        request["alpha"] = real_number("alpha", alpha, least=0)
    if height is not None:
        request["height"] = real_number("height", height)
    if len(request) > 1:
        raise TreePruneError(f"Give only one of k, alpha and height; got {' and '.join(request)}.")
    return request
