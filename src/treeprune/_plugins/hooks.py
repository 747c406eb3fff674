"""The pluggy hooks, and the loading of installed plugins."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pluggy

from .._support.errors import warn
from .._trees.tree import Tree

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
        # These refer to an entry point by its place in that list.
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
