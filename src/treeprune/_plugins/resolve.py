"""From a name, function, class or object, and options, to a working loss or strategy."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any

from .._data.metrics import is_precomputed
from .._support.errors import TreePruneError, did_you_mean
from .._support.foreign import is_pandas
from .interfaces import Loss, Strategy
from .loss_forms import FunctionLoss, GivenNumbers
from .registry import METHOD_OF, look_up, require_form
from .strategy_forms import FunctionStrategy


class Recipe:
    """A loss or a strategy that has not had its options yet. `kind` may also be "penalty"."""

    def __init__(self, kind: str, given: Any) -> None:
        self.kind = kind
        is_numbers = is_pandas(given) or (hasattr(given, "__len__") and not hasattr(given, "node_losses"))
        if isinstance(given, str):
            self.name, self.plugin = given, look_up("loss" if kind == "penalty" else kind, given)
        elif kind != "strategy" and is_numbers and not callable(given):
            self.name, self.plugin = "given", GivenNumbers(given, kind)
        else:
            self.name, self.plugin = getattr(given, "__name__", type(given).__name__), given
        require_form(kind, self.plugin)
        self._is_function = not hasattr(self.plugin, METHOD_OF[kind])
        parameters = self._parameters()
        self._takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
        named = [p for p in parameters if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)]
        self.option_names = [parameter.name for parameter in named]
        self._default_metric = next((p.default for p in named if p.name == "metric"), None)
        self._required = [parameter.name for parameter in named if parameter.default is parameter.empty]

    def _parameters(self) -> list[inspect.Parameter]:
        if not self._is_function and not isinstance(self.plugin, type):
            return []
        if getattr(self.plugin, "__init__", None) is getattr(_Derived, "__init__"):  # noqa: B009
            return []
        try:
            parameters = list(inspect.signature(self.plugin).parameters.values())
        except (TypeError, ValueError):
            return []
        if not self._is_function:
            return parameters
        if self.kind != "strategy" and [parameter.name for parameter in parameters[:2]] == ["tree", "data"]:
            raise TreePruneError(
                f"A function as a {self.kind} gets the data under one node, not (tree, data). "
                f"Make {self.name!r} the method node_losses of a class."
            )
        if self.kind == "strategy" and len(parameters) < 2 and not any(p.kind is p.VAR_POSITIONAL for p in parameters):
            raise TreePruneError(f"A function as a strategy takes (problem, k), and {self.name!r} does not.")
        return parameters[2 if self.kind == "strategy" else 1 :]

    def takes_matrix(self, options: dict[str, Any]) -> bool:
        """Whether its option `metric`, as given or by default, is "precomputed"."""
        return self.accepts("metric") and is_precomputed(options.get("metric", self._default_metric))

    def describe_options(self) -> str:
        if not self._is_function and not isinstance(self.plugin, type | GivenNumbers):
            return f"the {self.kind} {self.name!r} is an object, which got its options when it was made"
        return f"the {self.kind} {self.name!r} takes {', '.join(self.option_names) or 'no options'}"

    def accepts(self, option: str) -> bool:
        return self._takes_any or option in self.option_names

    def build(self, options: dict[str, Any]) -> Any:
        """The working object, with those of the options that it accepts."""
        own = {name: value for name, value in options.items() if self.accepts(name)}
        if missing := [name for name in self._required if name not in own]:
            raise TreePruneError(f"The {self.kind} {self.name!r} needs the option {missing[0]!r}.")
        if not self._is_function:
            return self.plugin(**own) if isinstance(self.plugin, type) else self.plugin
        if self.kind == "strategy":
            return FunctionStrategy(self.plugin, self.name, own)
        return FunctionLoss(self.plugin, self.name, own, square=self.takes_matrix(options))


class _Derived(Loss):
    """Shows the catch-all __init__ that a class inherits from a Protocol, which takes no options."""


def require_known_options(options: dict[str, Any], recipes: Sequence[Recipe]) -> None:
    for option in options:
        if not any(recipe.accepts(option) for recipe in recipes):
            known = [name for recipe in recipes for name in recipe.option_names]
            offered = "; ".join(recipe.describe_options() for recipe in recipes)
            hint = did_you_mean(option, [*known, "strategy", "min_size", "max_size", "if_skipped", "loss"])
            raise TreePruneError(f"Unknown option {option!r}: {offered}.{hint}")


def _build_alone(kind: str, name: Any, options: dict[str, Any]) -> Any:
    recipe = Recipe(kind, name)
    require_known_options(options, [recipe])
    return recipe.build(options)


def get_loss(name: str, /, **options: Any) -> Loss:
    """The loss of this name, as an object with ``node_losses(tree, data)``.

    Examples
    --------
    >>> tp.get_loss("wss").node_losses(tp.as_tree(Z), X).tolist()
    [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 14.0, 9.0, 666.0]
    """
    return _build_alone("loss", name, options)


def get_strategy(name: str, /, **options: Any) -> Strategy:
    """The strategy of this name, as an object with ``solve(problem)``.

    Examples
    --------
    >>> tp.prune(Z, X, k=3, strategy=tp.get_strategy("horizontal"))
    Cut(k=3, loss=14)
    """
    return _build_alone("strategy", name, options)
