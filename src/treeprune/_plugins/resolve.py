"""From a name, function, class or object, and options, to a working loss or strategy."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from inspect import Parameter
from itertools import islice
from typing import Any

import numpy as np

from .._data.metrics import is_precomputed
from .._engine.bound_loss import bind
from .._engine.declarations import Capabilities, Plugin
from .._sums.fitted import leaf_options_of, with_attributes
from .._sums.sum_loss import PARTITION_PRIORS, ModelLoss, SumLoss
from .._support.arguments import one_of, real_number
from .._support.arrays import Floats, is_pandas
from .._support.call import public_call
from .._support.errors import TreePruneError, did_you_mean, show, show_some
from .._support.pickling import ByName
from .._support.types import Number
from .._trees.tree import Tree
from .._warnings import warn_if_text_for_false
from .forms import FunctionLoss, FunctionStrategy, GivenNumbers
from .interfaces import Loss, LossInput, Strategy, StrategyInput
from .registry import METHOD_OF, entries, look_up, require_form

# Enough to tell losses from numbers, of which there may be millions.
_ITEMS_TO_LOOK_AT = 10
_BY_KEYWORD = (Parameter.KEYWORD_ONLY, Parameter.POSITIONAL_OR_KEYWORD)


_FORMS = {SumLoss: "sums", FunctionLoss: "function", GivenNumbers: "numbers"}
_DECLARATIONS = [name for name in Capabilities._fields if name != "form"]


def capabilities_of(worker: Any, kind: str) -> Capabilities:
    """Read what an object, or a class, declares."""
    declared = {name: getattr(worker, name) for name in _DECLARATIONS if hasattr(worker, name)}
    bases = (worker if isinstance(worker, type) else type(worker)).__mro__
    for base, form in _FORMS.items():
        if base in bases:
            declared["form"] = form
    if ModelLoss not in bases:
        declared.pop("partition_prior", None)

    # A class that was written before these names had a meaning may use them for something else.
    for name in ("cells", "tree_metric", "exact_strategy"):
        if not isinstance(declared.get(name), str):
            declared.pop(name, None)
    if declared.get("cells") not in ("counts", "categories"):
        declared.pop("cells", None)
    for name in ("has_remainders", "keeps_order"):
        if not isinstance(declared.get(name), bool):
            declared.pop(name, None)
    declared["leaf_options"] = leaf_options_of(worker)
    if not callable(declared.get("pair_losses")):
        declared.pop("pair_losses", None)

    if kind != "strategy" and "reads" in declared:
        one_of("A loss's attribute reads", declared["reads"], ("array", "table", "raw", "nothing"))
    if declared.get("partition_prior") is not None:
        one_of("partition_prior", declared["partition_prior"], PARTITION_PRIORS)
    return Capabilities(**declared)


def declared_by(kind: str, given: Any) -> Capabilities:
    """Return what a loss or a strategy declares, before it is made with its options."""
    return capabilities_of(look_up(kind, given) if isinstance(given, str) else given, kind)


def prepare(kind: str, given: Any, options: Mapping[str, Any]) -> Plugin:
    """Return the working loss, penalty or strategy, with those of the options that it accepts."""
    if isinstance(given, str):
        name = given
        given = look_up("loss" if kind == "penalty" else kind, name)
    elif kind != "strategy" and _is_collection(given):
        _refuse_several_losses(kind, given)
        return Plugin(kind, "given", GivenNumbers(given, kind), Capabilities(form="numbers", reads="nothing"))
    else:
        name = getattr(given, "__name__", type(given).__name__)

    require_form(kind, given)
    if isinstance(given, AddedLosses):
        return _sum_of([(factor, prepare(kind, term, options)) for factor, term in given.terms], kind)
    if isinstance(given, FunctionLoss) and leaf_options_of(given):
        # What `get_loss` made keeps its options for the function, and not as attributes.
        made = _make_plugin(kind, given._name, given._function, given._options)
        return made._replace(options=None, takes_any_option=False, is_object=True)
    is_ready_made = hasattr(given, METHOD_OF[kind]) and not isinstance(given, type)
    if is_ready_made:
        added = added_options(type(given))
        return _of_object(kind, name, given, added, {option: options[option] for option in options.keys() & added})
    return _make_plugin(kind, name, given, options)


def _of_object(kind: str, name: str, given: Any, added: tuple[str, ...], attributes: Mapping[str, Any]) -> Plugin:
    """Return the plugin for an object that the caller has made, or for a copy of it with these attributes."""
    worker = with_attributes(given, attributes) if attributes else given
    can = capabilities_of(worker, kind)
    leaf_values = _given({option: getattr(worker, option, None) for option in can.leaf_options})
    remake = partial(_of_object, kind, name, worker, added)
    return Plugin(kind, name, worker, can, added or None, is_object=True, leaf_values=leaf_values, remake=remake)


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _made_again(kind: str, name: str, maker: Any, options: Mapping[str, Any], changes: Mapping[str, Any]) -> Plugin:
    return _make_plugin(kind, name, maker, {**options, **changes})


def _is_collection(given: Any) -> bool:
    """Tell whether this is meant as one number for each node, and is no function or object that computes them."""
    if callable(given):
        return False
    # A pandas object has an attribute for each of its labels, so node_losses says nothing there.
    if is_pandas(given):
        return True
    return hasattr(given, "__len__") and not hasattr(given, "node_losses")


def _make_plugin(kind: str, name: str, maker: Any, options: Mapping[str, Any]) -> Plugin:
    """Instantiate a class, or wrap a function, with those of the options that it accepts."""
    added = added_options(maker)
    defaults = {}
    takes_any_option = False
    for parameter in parameters_of(kind, name, maker):
        takes_any_option |= parameter.kind is Parameter.VAR_KEYWORD
        if parameter.kind in _BY_KEYWORD:
            defaults[parameter.name] = parameter.default
    accepted = {}
    for option, value in options.items():
        if (takes_any_option or option in defaults) and option not in added:
            accepted[option] = value
            warn_if_text_for_false(option, value, defaults.get(option))
    values = defaults | accepted
    for option, value in values.items():
        if value is Parameter.empty:
            raise _missing_option_error(kind, name, option)

    reads_distances = kind != "strategy" and "metric" in values and is_precomputed(values["metric"])
    lacking = sorted(getattr(maker, "__abstractmethods__", ()))
    if lacking and kind != "strategy":
        raise TreePruneError(f"The loss {name!r} must define {' and '.join(lacking)}.")
    attributes = {option: options[option] for option in options.keys() & added}
    if isinstance(maker, type):
        worker = with_attributes(maker(**accepted), attributes) if attributes else maker(**accepted)
    elif kind == "strategy":
        worker = FunctionStrategy(maker, name, accepted)
    else:
        worker = FunctionLoss(maker, name, accepted, square=reads_distances)

    capabilities = capabilities_of(worker, kind)
    if not takes_any_option:
        _require_real_leaf_options(kind, name, worker, [*defaults, *added])
    if reads_distances:
        capabilities = capabilities._replace(metric="precomputed")
    leaf_values = _given({option: (values | attributes).get(option) for option in capabilities.leaf_options})
    remake = partial(_made_again, kind, name, maker, accepted | attributes)
    names = (*defaults, *added)
    return Plugin(kind, name, worker, capabilities, names, takes_any_option, leaf_values=leaf_values, remake=remake)


def _require_real_leaf_options(kind: str, name: str, worker: Any, options: list[str]) -> None:
    """Refuse a slip in the declaration, by which an option would meet the wrong rows."""
    declared = getattr(worker, "leaf_options", None)
    if isinstance(declared, str) and declared in options:
        raise TreePruneError(f"The leaf_options of the {kind} {name!r} must be a tuple, as in ({declared!r},).")
    for option in leaf_options_of(worker):
        # A subclass of a bundled loss inherits "weights", whether or not it takes them.
        if option not in [*options, "weights"] and not hasattr(worker, option):
            hint = did_you_mean(option, options)
            raise TreePruneError(f"The {kind} {name!r} has {option!r} in leaf_options, but no such option.{hint}")


def _missing_option_error(kind: str, name: str, option: str) -> TreePruneError:
    text = f"The {kind} {name!r} needs the option {option!r}."
    if kind == "strategy" and option == "k":
        text += " A function as a strategy takes (problem, k) first."
    return TreePruneError(text)


def _refuse_several_losses(kind: str, given: Any) -> None:
    """Refuse a collection of losses, which would otherwise be read as one number for each node."""
    is_flat_array = getattr(given, "ndim", None) == 1
    if not (is_flat_array or isinstance(given, Sequence | Set | Mapping)):
        return
    items = given.values() if isinstance(given, Mapping) else given
    first_items = list(islice(items, _ITEMS_TO_LOOK_AT))
    if any(isinstance(item, numbers.Number) for item in first_items):
        return
    if any(map(_is_loss, first_items)):
        raise TreePruneError(
            f"Pass one {kind} at a time; got a {type(given).__name__} of losses ({show_some(first_items, 3)}). "
            "To try several, make one call for each. For their sum, use add_losses."
        )


def _is_loss(item: Any) -> bool:
    """Tell whether this is a loss, or the name of one."""
    if isinstance(item, str):
        return item in entries("loss")
    return callable(item) or hasattr(item, "node_losses")


def _worker_with_options(kind: str, given: Any, options: dict[str, Any]) -> Any:
    """Return the working object of a plugin that must take all of the options."""
    plugin = prepare(kind, given, options)
    require_known_options(options, [plugin])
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
    return _worker_with_options("loss", name, options)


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
    return _worker_with_options("strategy", name, options)


# Losses that add.


def add_losses(losses: Iterable[LossInput], factors: Iterable[Number] | None = None) -> Loss:
    """A loss that is the sum of these, each times its factor. It can do whatever all of them can.

    Each term gets the data in the form that it declares, and those options of the call that it takes. With one model
    among the terms, whose factor is 1, the sum is a model too. That model chooses its options as if it were alone.

    Parameters
    ----------
    losses : iterable
        Each is anything that `prune` takes as ``loss``. To give one term options of its own, make it with `get_loss`.
    factors : iterable of float, optional
        One for each loss, finite and above 0. By default all are 1.

    Examples
    --------
    >>> tp.prune(Z, X, k=2, loss=tp.add_losses(["wss", np.ptp], [1, 10]))
    Cut(k=2, loss=83)
    """
    if isinstance(losses, str | bytes | Mapping | Set) or not np.iterable(losses):
        raise TreePruneError(f"losses must be a list of losses; got {show(losses)}.")
    listed = list(losses)
    if not listed:
        raise TreePruneError("losses is empty, and a sum needs a term.")
    if factors is not None and (isinstance(factors, str | Mapping | Set) or not np.iterable(factors)):
        raise TreePruneError(f"factors must be a list, with a number for each loss; got {show(factors)}.")
    scales = [1.0] * len(listed) if factors is None else [real_number("factors", factor) for factor in factors]
    if len(scales) != len(listed):
        raise TreePruneError(f"There are {len(listed)} losses, but {len(scales)} factors.")
    if not all(0 < scale < np.inf for scale in scales):
        raise TreePruneError(f"Each of the factors must be finite and above 0; got {show_some(scales)}.")

    terms = []
    for factor, loss in zip(scales, listed):
        if isinstance(loss, str):
            look_up("loss", loss)
        elif isinstance(loss, tuple | list) and any(map(_is_loss, loss[:2])):
            raise TreePruneError("Give the losses in one list and the factors in another: add_losses([a, b], [1, 2]).")
        elif not _is_collection(loss):
            require_form("loss", loss)
        inner_terms = loss.terms if isinstance(loss, AddedLosses) else [(1.0, loss)]
        terms += [(factor * inner_factor, term) for inner_factor, term in inner_terms]
    return AddedLosses(tuple(terms))


@dataclass(frozen=True, eq=False)
class AddedLosses:
    """What `add_losses` returns. `prepare` takes it apart, so that every route sees each term by itself."""

    terms: tuple[tuple[float, Any], ...]
    reads = "raw"

    @public_call
    def node_losses(self, tree: Tree, data: Any) -> Floats:
        plugin = prepare("loss", self, {})
        return bind(plugin, tree, data, is_precomputed(plugin.can.metric)).of_nodes(None).copy()

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle must name no private class.
        factors, losses = zip(*self.terms)
        return ByName("treeprune:add_losses"), (losses, factors)

    def __repr__(self) -> str:
        factors, losses = zip(*self.terms)
        return f"add_losses([{', '.join(map(show, losses))}], {list(factors)})"


def _sum_of(terms: list[tuple[float, Plugin]], kind: str) -> Plugin:
    """Return the plugin for a sum. It declares what holds for its terms together."""
    terms = [(factor * inner, part) for factor, term in terms for inner, part in term.terms or [(1.0, term)]]
    parts = [term for _, term in terms]
    declared = [part.can for part in parts]
    forms_of_data = {can.reads for can in declared} - {"nothing"}
    priors = {can.partition_prior for can in declared}
    can = Capabilities(
        form="added",
        reads="table" if "table" in forms_of_data else "raw" if forms_of_data else "nothing",
        tree_metric=next((can.tree_metric for can in declared if can.tree_metric), None),
        is_euclidean=all(can.is_euclidean for can in declared),
        is_model=[factor for factor, term in terms if term.can.is_model] == [1],
        partition_prior=None if None in priors else "tree" if "tree" in priors else "mixture",
        metric=next((can.metric for can in declared if can.metric is not None), None),
    )
    return Plugin(
        kind,
        " + ".join(part.name for part in parts),
        AddedLosses(tuple((factor, term.worker) for factor, term in terms)),
        can,
        options=tuple(dict.fromkeys(option for part in parts for option in part.options or ())),
        takes_any_option=any(part.takes_any_option for part in parts),
        terms=tuple(terms),
    )


# Which options a loss or a strategy takes, and what to say of one that none takes.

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


def parameters_of(kind: str, name: str, maker: Any) -> list[Parameter]:
    """Return the parameters of a function or a class that are its options."""
    if isinstance(maker, type):
        return _parameters_of_class(maker, maker.__init__)  # type: ignore[misc]
    if kind == "strategy":
        return _after_problem_and_k(name, _parameters(maker))
    return _after_data(kind, name, _parameters(maker))


@lru_cache
def _parameters_of_class(maker: type, init: Any) -> list[Parameter]:
    """Reading a signature takes as long as pruning a small tree, so it is done once for each __init__."""
    return [] if init is _FromProtocol.__init__ else _parameters(maker)


def _parameters(maker: Any) -> list[Parameter]:
    try:
        return list(inspect.signature(maker).parameters.values())
    except (TypeError, ValueError):
        return []


def added_options(maker: Any) -> tuple[str, ...]:
    """Return the options that a subclass of `SumLoss` takes as attributes, since its __init__ does not name them."""
    bases = getattr(maker, "__mro__", ())
    if SumLoss not in bases:
        return ()
    taken = list(dict.fromkeys([*(["weights"] if maker.uses_weights else []), *leaf_options_of(maker)]))
    if ModelLoss in bases:
        taken += [*maker.candidates, "partition_prior"]
    for parameter in parameters_of("loss", maker.__name__, maker):
        if parameter.name in taken:
            taken.remove(parameter.name)
    return tuple(taken)


def _after_problem_and_k(name: str, parameters: list[Parameter]) -> list[Parameter]:
    """Return the parameters of a strategy's function after the first two, which it must have."""
    takes_any_number = any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters)
    if len(parameters) < 2 and not takes_any_number:
        raise TreePruneError(f"A function as a strategy takes (problem, k), and {name!r} does not.")
    return parameters[2:]


def _after_data(kind: str, name: str, parameters: list[Parameter]) -> list[Parameter]:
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
    if plugin.terms:
        return "; ".join(map(_describe_options, plugin.parts))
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
