"""The names of losses and strategies."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from .._engine.weakest_link import WeakestLink
from .._support.errors import TreePruneError, did_you_mean, show, warn
from .hooks import Installed

T = TypeVar("T")

METHOD_OF = {"loss": "node_losses", "penalty": "node_losses", "strategy": "solve"}
# A plugin may have taken any other name before it was bundled, and then keeps it.
_FIRST_BUNDLED = {
    "loss": ("wss", "inertia", "pairwise", "cophenetic", "impurity"),
    "strategy": ("weakest-link", "horizontal", "dp", "dynamic-tree", "dynamic-hybrid"),
}


@dataclass(frozen=True)
class Entry:
    plugin: Any
    package: str


@dataclass(frozen=True)
class _Offered:
    named: dict[str, dict[str, Entry]]
    adapters: list[Entry]


_registered: dict[str, dict[str, Entry]] = {"loss": {}, "strategy": {}}
_settled: list[_Offered] = []
_clashes: set[str] = set()
_installed = cache(Installed)
# Re-entrant, because a plugin may look a name up while it is being imported.
_loading = threading.RLock()


def _offered() -> _Offered:
    with _loading:
        if _settled:
            return _settled[0]
        offered = _Offered({"loss": {}, "strategy": {"weakest-link": Entry(WeakestLink, "treeprune")}}, [])
        for offer in _installed().offers():
            offered.adapters.extend(Entry(adapter, offer.package) for adapter in offer.adapters)
            for kind, named in offer.named.items():
                for name, plugin in named.items():
                    holder = offered.named[kind].setdefault(name, Entry(plugin, offer.package))
                    if holder.package == "treeprune" and name not in _FIRST_BUNDLED[kind]:
                        holder = offered.named[kind][name] = Entry(plugin, offer.package)
                    clash = f"The {kind} {name!r} of {offer.package} is left out: {holder.package} has that name."
                    if holder.plugin is not plugin and clash not in _clashes:
                        warn(clash)
                        _clashes.add(clash)
        if _installed().is_settled:
            _settled.append(offered)
        return offered


def entries(kind: str) -> dict[str, Entry]:
    return _offered().named[kind] | _registered[kind]


def adapters() -> list[Entry]:
    return list(_offered().adapters)


def look_up(kind: str, name: str, *, installed_only: bool = False) -> Any:
    known = entries(kind)
    if name not in known:
        # The nearest spelling, wss, is another loss.
        is_inertia = kind == "loss" and name.lower() in ("sse", "wcss", "ess", "rss")
        hint = did_you_mean("inertia" if is_inertia else name, known)
        raise TreePruneError(f"Unknown {kind} {name!r}.{hint} The known ones are: {', '.join(sorted(known))}.")
    return (_offered().named[kind] if installed_only else known)[name].plugin


def require_form(kind: str, plugin: Any) -> None:
    """A function, or a class or an object with the kind's method."""
    if not hasattr(plugin, METHOD_OF[kind]) and (isinstance(plugin, type) or not callable(plugin)):
        numbers = "" if kind == "strategy" else "one number for each node, "
        raise TreePruneError(
            f"A {kind} must be {numbers}a name, a function, or a class or object with the method "
            f"{METHOD_OF[kind]}; got {show(plugin)}."
        )


def _registrar(kind: str, name: str) -> Callable[[T], T]:
    if not isinstance(name, str) or not name:
        raise TreePruneError(f'A {kind} is registered under a name: @register_{kind}("name"); got {show(name)}.')

    def register(plugin: T) -> T:
        require_form(kind, plugin)
        _registered[kind][name] = Entry(plugin, str(getattr(plugin, "__module__", "")))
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
