"""The names of losses and strategies: those that are registered, and those that installed packages offer."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

import pluggy

from .._engine.weakest_link import WeakestLink
from .._support.errors import TreePruneError, did_you_mean, show, warn
from .._trees.tree import Tree

# The pluggy hooks, and the loading of installed plugins.

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "treeprune"
# The package that the bundled plugins come with.
BUNDLED = "treeprune"
_hookspec = pluggy.HookspecMarker(GROUP)
hookimpl = pluggy.HookimplMarker(GROUP)


class _Hooks:
    """The hooks that a plugin may implement."""

    @_hookspec
    def treeprune_losses(self) -> Mapping[str, Any] | None:
        """Return {name: function or class}."""

    @_hookspec
    def treeprune_strategies(self) -> Mapping[str, Any] | None:
        """Return {name: function or class}."""

    @_hookspec
    def treeprune_adapt(self, obj: Any) -> Tree | None:
        """Return a Tree made from the object, or None if it is not of a kind you know."""


@dataclass
class Offer:
    """What one entry point offers."""

    package: str
    # By kind, and then by name.
    named: dict[str, dict[str, Any]] = field(default_factory=lambda: {"loss": {}, "strategy": {}})
    adapters: list[Callable[..., object]] = field(default_factory=list)


class Installed:
    """The entry points, the bundled ones first, and what each offers. One that fails to load is a warning.

    A plugin may look a name up while it is being imported, and what it offers by then may be incomplete. So an entry
    point is loaded again at each request until it is settled: loaded at a time when its package's import had ended.
    """

    def __init__(self) -> None:
        from importlib.metadata import entry_points

        packaged = [(_package_of(point), point) for point in entry_points(group=GROUP)]
        self._points = sorted(packaged, key=_loading_order)
        # The indices refer to an entry point by its place in the list.
        self._offers: dict[int, Offer | None] = {}
        self._unsettled = list(range(len(self._points)))
        self._loading: set[int] = set()

    @property
    def is_settled(self) -> bool:
        """Whether the offers can no longer change."""
        return not self._unsettled

    def offers(self) -> list[Offer]:
        """Load the entry points that are not settled, and return all offers so far."""
        for place in list(self._unsettled):
            # Loading a plugin can call this method again. That call may settle others, but must skip this one.
            if place not in self._unsettled or place in self._loading:
                continue
            self._loading.add(place)
            try:
                self._load(place)
            finally:
                self._loading.remove(place)
        return [offer for _, offer in sorted(self._offers.items()) if offer is not None]

    def _load(self, place: int) -> None:
        package, point = self._points[place]
        top_level = point.module.partition(".")[0]
        is_final = not _is_being_imported(top_level)
        try:
            self._offers[place] = _read_offer(package, point.load())
        except Exception as error:
            self._offers[place] = None
            if is_final:
                warn(f"The plugin {point.name!r} of the package {package} failed to load: {error!r}")
        if is_final:
            self._unsettled.remove(place)


def _package_of(point: EntryPoint) -> str:
    return point.dist.name if point.dist else point.name


def _loading_order(packaged: tuple[str, EntryPoint]) -> tuple[bool, str, str]:
    """Return the key that sorts the bundled entry points first, and the others by package and name."""
    package, point = packaged
    return package != BUNDLED, package, point.name


def _is_being_imported(package: str) -> bool:
    """Tell whether the import of any module of this top-level package has begun, and not ended."""
    modules = [module for name, module in list(sys.modules.items()) if name.partition(".")[0] == package]
    specs = [getattr(module, "__spec__", None) for module in modules]
    return any(getattr(spec, "_initializing", False) for spec in specs)


def _read_offer(package: str, plugin: object) -> Offer:
    """Call a plugin's hooks, and return what they offer."""
    # A manager of its own keeps one plugin's fault away from the others.
    manager = pluggy.PluginManager(GROUP)
    manager.add_hookspecs(_Hooks)
    manager.register(plugin)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise LookupError("it has no function marked with @treeprune.hookimpl")

    offer = Offer(package)
    hooks = {"loss": manager.hook.treeprune_losses, "strategy": manager.hook.treeprune_strategies}
    for kind, hook in hooks.items():
        for named in hook():
            if not isinstance(named, Mapping) or not all(isinstance(name, str) for name in named):
                raise TypeError(f"{hook.name} must return {{name: function or class}}")
            offer.named[kind].update(named)
    offer.adapters = [adapter.function for adapter in manager.hook.treeprune_adapt.get_hookimpls()]
    return offer


# The names of losses and strategies.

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
    if _settled is not None:
        return _settled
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

    A function is called once for each node, leaves included, but not for nodes smaller than ``min_size``. It gets a
    read-only slice of one copy of the data, in ``tree.leaf_order`` and of the data's own type, or CSR rows if that is
    sparse. Each option arrives whole, unless it is in ``leaf_options``. If the function raises, the error names the
    node, and has that exception as its cause.

    A function can declare ``reads = "table"``, ``cells``, ``tree_metric``, ``is_model``, ``is_euclidean`` and
    ``leaf_options`` as attributes, which `Loss` explains.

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

    A function can declare ``uses_penalty``, ``leaf_options``, ``keeps_order``, ``has_remainders`` and ``needs_classes``
    as attributes, which `Strategy` explains.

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
