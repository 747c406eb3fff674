"""Which options a loss or a strategy takes, and what to say of one that none takes."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from .._engine.plugin import Plugin
from .._sums.model_loss import ModelLoss
from .._sums.sum_loss import SumLoss
from .._support.errors import TreePruneError, did_you_mean
from .interfaces import Loss
from .registry import entries

# An unknown option may be a misspelling of one of these arguments.
_SETTINGS = ("strategy", "min_size", "max_size", "if_skipped", "loss")
_ADVICE_ON = {
    "classes": "To score cuts against known classes, see Comparison.agreement and majority_vote.",
    "metric": "A function of your own reads distances if it has a parameter of that name.",
    "k": "One size is prune's k, several are compare's ks, and choose_k's largest is k_max.",
    "n_clusters": "The number of clusters is prune's k.",
    "ccp_alpha": "The cost of each leaf is prune's alpha.",
    "random_state": "choose_k and stability take a seed, and pruning needs none.",
}


class _FromProtocol(Loss):
    """Shows the catch-all __init__ that a class inherits from a Protocol, which takes no options."""


def parameters_of(kind: str, name: str, maker: Any) -> list[inspect.Parameter]:
    """Return the parameters of a function or a class that are its options."""
    has_protocol_init = getattr(maker, "__init__", None) is getattr(_FromProtocol, "__init__")  # noqa: B009
    if has_protocol_init:
        return []
    try:
        parameters = list(inspect.signature(maker).parameters.values())
    except (TypeError, ValueError):
        return []
    if isinstance(maker, type):
        return parameters
    if kind == "strategy":
        return _after_problem_and_k(name, parameters)
    return _after_data(kind, name, parameters)


def added_options(maker: Any) -> tuple[str, ...]:
    """Return the options that a subclass of `SumLoss` takes as attributes, since its __init__ does not name them."""
    if not (isinstance(maker, type) and issubclass(maker, SumLoss)):
        return ()
    taken = ["weights"] if maker.uses_weights else []
    if issubclass(maker, ModelLoss):
        taken += [*maker.candidates, "partition_prior"]
    named = {parameter.name for parameter in parameters_of("loss", maker.__name__, maker)}
    return tuple(option for option in taken if option not in named)


def _after_problem_and_k(name: str, parameters: list[inspect.Parameter]) -> list[inspect.Parameter]:
    """Return the parameters of a strategy's function after the first two, which it must have."""
    takes_any_number = any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters)
    if len(parameters) < 2 and not takes_any_number:
        raise TreePruneError(f"A function as a strategy takes (problem, k), and {name!r} does not.")
    return parameters[2:]


def _after_data(kind: str, name: str, parameters: list[inspect.Parameter]) -> list[inspect.Parameter]:
    """Return the parameters of a loss's function after the first. Refuse one that is written like `node_losses`."""
    first_names = [parameter.name for parameter in parameters[:2]]
    if first_names == ["tree", "data"]:
        raise TreePruneError(
            f"A function as a {kind} gets the data under one node, not (tree, data). "
            f"Make {name!r} the method node_losses of a class."
        )
    return parameters[1:]


def require_known_options(options: Iterable[str], plugins: Sequence[Plugin]) -> None:
    """Refuse an option that none of the plugins takes."""
    for option in options:
        if not any(plugin.accepts(option) for plugin in plugins):
            taken = "; ".join(_describe_options(plugin) for plugin in plugins)
            raise TreePruneError(f"Unknown option {option!r}: {taken}.{_hint_on(option, plugins)}")


def _describe_options(plugin: Plugin) -> str:
    """Return a clause that says which options a plugin takes."""
    subject = f"the {plugin.kind} {plugin.name!r}"
    if plugin.options is None:
        return f"{subject} is an object, which got its options when it was made"
    if plugin.is_object:
        return f"{subject} is an object, which got its options when it was made, but for {', '.join(plugin.options)}"
    if not plugin.options:
        return f"{subject} takes no options"
    return f"{subject} takes {', '.join(plugin.options)}"


def _hint_on(option: str, plugins: Sequence[Plugin]) -> str:
    """Return sentences on what an unknown option may have meant, each with a space before it."""
    hint = ""
    takers = _plugins_taking(option)
    if takers:
        hint += f" It is an option of {' and '.join(takers)}."
    if option in _ADVICE_ON:
        hint += f" {_ADVICE_ON[option]}"
    if hint:
        return hint
    known = [name for plugin in plugins for name in plugin.options or ()]
    return did_you_mean(option, [name for name in (*known, *_SETTINGS) if name != option])


def _plugins_taking(option: str) -> list[str]:
    """Name the losses and strategies that have this option."""
    takers = []
    for kind in ("loss", "strategy"):
        for name, entry in entries(kind).items():
            # Another plugin's fault is not this call's.
            with suppress(TreePruneError):
                named = [parameter.name for parameter in parameters_of(kind, name, entry.plugin)]
                if option in (*named, *added_options(entry.plugin)):
                    takers.append(f"the {kind} {name!r}")
    return takers
