"""From a name, function, class or object, and options, to a working loss or strategy."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial
from itertools import islice
from numbers import Number
from typing import Any

from .._data.metrics import is_precomputed
from .._engine.plugin import Capabilities, Plugin
from .._support.errors import TreePruneError, did_you_mean, show_some
from .._support.foreign import is_pandas
from .._warnings.options import warn_if_text_for_false
from .interfaces import Loss, LossInput, Strategy, StrategyInput
from .loss_forms import FunctionLoss, GivenNumbers
from .registry import METHOD_OF, entries, look_up, require_form
from .strategy_forms import FunctionStrategy

_SETTINGS = ("strategy", "min_size", "max_size", "if_skipped", "loss")
_ADVICE_ON = {
    "classes": "To score cuts against known classes, see Comparison.agreement and majority_vote.",
    "metric": "A function of your own reads distances if it has a parameter of that name.",
    "k": "One size is prune's k, several are compare's ks, and choose_k's largest is k_max.",
    "n_clusters": "The number of clusters is prune's k.",
    "ccp_alpha": "The cost of each leaf is prune's alpha.",
    "random_state": "choose_k takes a seed, and pruning needs none.",
}
# Enough to tell losses from numbers, of which there may be millions.
_ITEMS_TO_LOOK_AT = 10


def prepare(kind: str, given: Any, options: Mapping[str, Any]) -> Plugin:
    """The working loss, penalty or strategy, with those of the options that it accepts."""
    is_numbers = is_pandas(given) or (hasattr(given, "__len__") and not hasattr(given, "node_losses"))
    if isinstance(given, str):
        name, given = given, look_up("loss" if kind == "penalty" else kind, given)
    elif kind != "strategy" and is_numbers and not callable(given):
        _refuse_several_losses(kind, given)
        return Plugin(kind, "given", GivenNumbers(given, kind), Capabilities(reads="nothing"))
    else:
        name = getattr(given, "__name__", type(given).__name__)
    require_form(kind, given)
    if hasattr(given, METHOD_OF[kind]) and not isinstance(given, type):
        return Plugin(kind, name, given, Capabilities.of(given, kind), options=None)

    parameters = parameters_of(kind, name, given)
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    defaults = {p.name: p.default for p in parameters if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)}
    own = {option: value for option, value in options.items() if takes_any or option in defaults}
    for option, value in (defaults | own).items():
        if value is inspect.Parameter.empty:
            hint = " A function as a strategy takes (problem, k) first." if (kind, option) == ("strategy", "k") else ""
            raise TreePruneError(f"The {kind} {name!r} needs the option {option!r}.{hint}")
        warn_if_text_for_false(option, value, defaults.get(option))
    takes_matrix = kind != "strategy" and is_precomputed((defaults | own).get("metric"))
    form = FunctionStrategy if kind == "strategy" else partial(FunctionLoss, square=takes_matrix)
    worker = given(**own) if isinstance(given, type) else form(given, name, own)
    can = Capabilities.of(worker, kind)
    can = replace(can, metric="precomputed") if takes_matrix else can
    return Plugin(kind, name, worker, can, tuple(defaults), takes_any)


def _refuse_several_losses(kind: str, given: Any) -> None:
    """Refuse a collection of losses, which would otherwise be read as one number for each node."""
    is_flat_array = getattr(given, "ndim", None) == 1
    if not (is_flat_array or isinstance(given, Sequence | Set | Mapping)):
        return
    items = given.values() if isinstance(given, Mapping) else given
    first_items = list(islice(items, _ITEMS_TO_LOOK_AT))
    if any(isinstance(item, Number) for item in first_items) or not any(map(_is_loss, first_items)):
        return
    raise TreePruneError(
        f"Pass one {kind} at a time; got a {type(given).__name__} of losses ({show_some(first_items, 3)}). "
        "To try several, make one call for each."
    )


def _is_loss(item: Any) -> bool:
    """Tell whether this is a loss, or the name of one."""
    if isinstance(item, str):
        return item in entries("loss")
    return callable(item) or hasattr(item, "node_losses")


def parameters_of(kind: str, name: str, maker: Any) -> list[inspect.Parameter]:
    """The options of a function or a class."""
    if getattr(maker, "__init__", None) is getattr(_Derived, "__init__"):  # noqa: B009
        return []
    try:
        parameters = list(inspect.signature(maker).parameters.values())
    except (TypeError, ValueError):
        return []
    if isinstance(maker, type):
        return parameters
    if kind != "strategy" and [parameter.name for parameter in parameters[:2]] == ["tree", "data"]:
        raise TreePruneError(
            f"A function as a {kind} gets the data under one node, not (tree, data). "
            f"Make {name!r} the method node_losses of a class."
        )
    if kind == "strategy" and len(parameters) < 2 and not any(p.kind is p.VAR_POSITIONAL for p in parameters):
        raise TreePruneError(f"A function as a strategy takes (problem, k), and {name!r} does not.")
    return parameters[2 if kind == "strategy" else 1 :]


class _Derived(Loss):
    """Shows the catch-all __init__ that a class inherits from a Protocol, which takes no options."""


def require_known_options(options: Iterable[str], plugins: Sequence[Plugin]) -> None:
    for option in options:
        if not any(plugin.accepts(option) for plugin in plugins):
            offered = "; ".join(
                f"the {plugin.kind} {plugin.name!r} is an object, which got its options when it was made"
                if plugin.options is None
                else f"the {plugin.kind} {plugin.name!r} takes {', '.join(plugin.options) or 'no options'}"
                for plugin in plugins
            )
            known = [name for plugin in plugins for name in plugin.options or ()]
            hints = [f" It is an option of {' and '.join(takers)}."] if (takers := _bundled_with(option)) else []
            hints += [f" {_ADVICE_ON[option]}"] if option in _ADVICE_ON else []
            hint = "".join(hints) or did_you_mean(option, [*known, *_SETTINGS])
            raise TreePruneError(f"Unknown option {option!r}: {offered}.{hint}")


def _bundled_with(option: str) -> list[str]:
    return [
        f"the {kind} {name!r}"
        for kind in ("loss", "strategy")
        for name, entry in entries(kind).items()
        if entry.package == "treeprune" and option in (each.name for each in parameters_of(kind, name, entry.plugin))
    ]


def _build_alone(kind: str, name: Any, options: dict[str, Any]) -> Any:
    require_known_options(options, [plugin := prepare(kind, name, options)])
    return plugin.worker


def get_loss(name: LossInput, /, **options: Any) -> Loss:
    """The loss of this name, as an object with ``node_losses(tree, data)``.

    Parameters
    ----------
    name : str, function, class or Loss
        The name of a bundled, installed or registered loss, or the loss itself.
    **options
        The loss's options, such as ``weights``. One that it does not take is an error.

    Examples
    --------
    >>> tp.get_loss("wss").node_losses(tp.as_tree(Z), X).tolist()
    [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 14.0, 9.0, 666.0]
    """
    return _build_alone("loss", name, options)


def get_strategy(name: StrategyInput, /, **options: Any) -> Strategy:
    """The strategy of this name, as an object with ``solve(problem)``.

    Parameters
    ----------
    name : str, function, class or Strategy
        The name of a bundled, installed or registered strategy, or the strategy itself.
    **options
        The strategy's options, such as ``deep_split``. One that it does not take is an error.

    Examples
    --------
    >>> tp.prune(Z, X, k=3, strategy=tp.get_strategy("horizontal"))
    Cut(k=3, loss=14)
    """
    return _build_alone("strategy", name, options)
