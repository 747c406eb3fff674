"""The names of losses and strategies."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from .._engine.weakest_link import WeakestLink
from .._support.errors import TreePruneError, did_you_mean, show, warn
from .hooks import BUNDLED, Installed

T = TypeVar("T")

METHOD_OF = {"loss": "node_losses", "penalty": "node_losses", "strategy": "solve"}
# A plugin may have taken any other name before it was bundled, and then keeps it.
_FIRST_BUNDLED = {
    "loss": ("wss", "inertia", "pairwise", "cophenetic", "impurity"),
    "strategy": ("weakest-link", "horizontal", "dp", "dynamic-tree", "dynamic-hybrid"),
}
# What others call the inertia. The nearest spelling, wss, is another loss.
_OTHER_NAMES_OF_INERTIA = ("sse", "wcss", "ess", "rss")


@dataclass(frozen=True)
class Entry:
    """A loss, strategy or adapter, and the package or module that it comes from."""

    plugin: Any
    package: str


@dataclass(frozen=True)
class _Offered:
    """All that the installed packages offer."""

    named: dict[str, dict[str, Entry]]  # by kind, and then by name
    adapters: list[Entry]


# By kind, and then by name: what `register_loss` and `register_strategy` were given.
_registered: dict[str, dict[str, Entry]] = {"loss": {}, "strategy": {}}
# What is offered, once that can no longer change.
_settled: _Offered | None = None
_reported_clashes: set[str] = set()
_installed = cache(Installed)
# Re-entrant, because a plugin may look a name up while it is being imported.
_loading = threading.RLock()


def _offered() -> _Offered:
    """Return what the installed packages offer, loading them if need be."""
    global _settled
    with _loading:
        if _settled is not None:
            return _settled
        offered = _gather_offers()
        if _installed().is_settled:
            _settled = offered
        return offered


def _gather_offers() -> _Offered:
    """Merge the offers of all entry points, with one holder for each name."""
    weakest_link = Entry(WeakestLink, BUNDLED)
    offered = _Offered(named={"loss": {}, "strategy": {"weakest-link": weakest_link}}, adapters=[])
    for offer in _installed().offers():
        offered.adapters.extend(Entry(adapter, offer.package) for adapter in offer.adapters)
        for kind, plugins in offer.named.items():
            for name, plugin in plugins.items():
                _claim_name(offered.named[kind], kind, name, Entry(plugin, offer.package))
    return offered


def _claim_name(holders: dict[str, Entry], kind: str, name: str, entry: Entry) -> None:
    """Give the name to the entry, unless its holder keeps it. Then warn, once, that the entry is left out."""
    holder = holders.setdefault(name, entry)
    holder_gives_way = holder.package == BUNDLED and name not in _FIRST_BUNDLED[kind]
    if holder_gives_way:
        holders[name] = entry
    elif holder.plugin is not entry.plugin:
        clash = f"The {kind} {name!r} of {entry.package} is left out: {holder.package} has that name."
        if clash not in _reported_clashes:
            warn(clash)
            _reported_clashes.add(clash)


def entries(kind: str) -> dict[str, Entry]:
    """Return every loss, or every strategy, by name. A registered one hides an installed one of its name."""
    return _offered().named[kind] | _registered[kind]


def adapters() -> list[Entry]:
    """Return the installed functions that make a tree of another library's object."""
    return list(_offered().adapters)


def look_up(kind: str, name: str, *, installed_only: bool = False) -> Any:
    """Return the function, class or object with this name. `installed_only` passes over one that was registered."""
    known = entries(kind)
    if name not in known:
        means_inertia = kind == "loss" and name.lower() in _OTHER_NAMES_OF_INERTIA
        hint = did_you_mean("inertia" if means_inertia else name, known)
        raise TreePruneError(f"Unknown {kind} {name!r}.{hint} The known ones are: {', '.join(sorted(known))}.")
    if installed_only and name in _offered().named[kind]:
        return _offered().named[kind][name].plugin
    return known[name].plugin


def require_form(kind: str, plugin: Any) -> None:
    """Refuse what is neither a function, nor a class or an object with the kind's method."""
    method = METHOD_OF[kind]
    is_function = callable(plugin) and not isinstance(plugin, type)
    if hasattr(plugin, method) or is_function:
        return
    forms = f"a name, a function, or a class or object with the method {method}"
    if kind != "strategy":
        forms = f"one number for each node, {forms}"
    raise TreePruneError(f"A {kind} must be {forms}; got {show(plugin)}.")


def _registrar(kind: str, name: str) -> Callable[[T], T]:
    """Return the decorator that registers a plugin of this kind under this name."""
    if not isinstance(name, str) or not name:
        raise TreePruneError(f'A {kind} is registered under a name: @register_{kind}("name"); got {show(name)}.')

    def register(plugin: T) -> T:
        require_form(kind, plugin)
        module = str(getattr(plugin, "__module__", ""))
        _registered[kind][name] = Entry(plugin, module)
        return plugin

    return register


def register_loss(name: str) -> Callable[[T], T]:
    """A decorator that names a loss in this process, replacing any that has the name.

    It takes a function of the data under one node, or a class with ``node_losses(tree, data)``. The
    function's further parameters, or those of the class's ``__init__``, are the loss's options.

    Parameters
    ----------
    name : str
        The name by which the argument ``loss`` will find it.

    Examples
    --------
    >>> @tp.register_loss("span")
    ... def span(points, *, power=1):
    ...     return np.ptp(points) ** power
    >>> tp.prune(Z, X, k=2, loss="span", power=2)
    Cut(k=2, loss=18)
    """
    return _registrar("loss", name)


def register_strategy(name: str) -> Callable[[T], T]:
    """A decorator that names a strategy in this process, replacing any that has the name.

    It takes a function ``(problem, k) -> node indices``, or a class with ``solve(problem)``. The function's
    further parameters, or those of the class's ``__init__``, are the strategy's options.

    Parameters
    ----------
    name : str
        The name by which the argument ``strategy`` will find it.

    Examples
    --------
    >>> @tp.register_strategy("largest-first")
    ... def largest_first(problem, k):
    ...     nodes = [problem.tree.root]
    ...     while len(nodes) < k:
    ...         nodes.sort(key=lambda node: problem.tree.sizes[node])
    ...         nodes.extend(problem.tree.children(nodes.pop()))
    ...     return nodes
    >>> tp.prune(Z, X, k=3, strategy="largest-first")
    Cut(k=3, loss=10)
    """
    return _registrar("strategy", name)
