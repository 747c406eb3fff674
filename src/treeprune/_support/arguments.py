"""Checks of single arguments."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import TreePruneError, did_you_mean, show
from .messages import message


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return the value as an int. A float such as 3.0 will do, and a boolean will not."""
    is_whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if not is_whole or isinstance(value, bool) or value < least:
        raise TreePruneError(message("`{}` must be a whole number, {} or more; got {}.", name, least, show(value)))
    return int(value)


def real_number(name: str, value: Any, least: float = -math.inf) -> float:
    """Return the value as a float, which may be infinite."""
    number = _as_float(value)
    if math.isnan(number) or number < least:
        bound = "" if least == -math.inf else f", {least:g} or more"
        raise TreePruneError(message("`{}` must be a number{}; got {}.", name, bound, show(value)))
    return number


def _as_float(value: Any) -> float:
    """Return NaN for what is no number, and infinity for an integer too large for a float."""
    if not isinstance(value, Real) or isinstance(value, bool):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def seed_sequence(seed: Any) -> np.random.SeedSequence:
    """Return the source of randomness for a whole number, a Generator or None."""
    if isinstance(seed, np.random.Generator):
        seed = seed.integers(2**63)
    return np.random.SeedSequence(None if seed is None else whole_number("seed", seed, least=0))


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    known = ", ".join(repr(choice) for choice in choices)
    hint = did_you_mean(value, choices)
    raise TreePruneError(message("`{}` must be one of {}; got {}.{}", name, known, show(value), hint))


def require_type(name: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise TreePruneError(f"{name} must be a {kind.__name__}; got a {type(value).__name__}.")


def cut_request(k: Any, alpha: Any, height: Any) -> dict[str, Any]:
    """Return whichever of the three was given, checked, as keyword arguments."""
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
