"""The pluggy hooks, and the loading of installed plugins."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pluggy

from .._support.errors import warn
from .._trees.tree import Tree

GROUP = "treeprune"
_hookspec = pluggy.HookspecMarker(GROUP)
hookimpl = pluggy.HookimplMarker(GROUP)


class _Hooks:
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
    named: dict[str, dict[str, Any]] = field(default_factory=lambda: {"loss": {}, "strategy": {}})
    adapters: list[Callable[..., object]] = field(default_factory=list)


class Installed:
    """The entry points, the bundled ones first, and what each offers. One that fails to load is a warning."""

    def __init__(self) -> None:
        from importlib.metadata import entry_points

        points = [(point.dist.name if point.dist else point.name, point) for point in entry_points(group=GROUP)]
        self._points = sorted(points, key=lambda pair: (pair[0] != "treeprune", pair[0], pair[1].name))
        self._offers: dict[int, Offer | None] = {}
        self._unsettled = list(range(len(points)))
        self._loading: set[int] = set()

    @property
    def is_settled(self) -> bool:
        return not self._unsettled

    def offers(self) -> list[Offer]:
        """A plugin may look a name up while it is being imported. What it offers by then is not its last word."""
        for place in list(self._unsettled):
            if place in self._unsettled and place not in self._loading:
                self._loading.add(place)
                try:
                    self._load(place)
                finally:
                    self._loading.remove(place)
        return [offer for _, offer in sorted(self._offers.items()) if offer is not None]

    def _load(self, place: int) -> None:
        package, point = self._points[place]
        is_last_word = not _is_being_imported(point.module.partition(".")[0])
        try:
            self._offers[place] = _read_offer(package, point.load())
        except Exception as error:
            self._offers[place] = None
            if is_last_word:
                warn(f"The plugin {point.name!r} of the package {package} failed to load: {error!r}")
        if is_last_word:
            self._unsettled.remove(place)


def _is_being_imported(package: str) -> bool:
    modules = [module for name, module in list(sys.modules.items()) if name.partition(".")[0] == package]
    return any(getattr(getattr(module, "__spec__", None), "_initializing", False) for module in modules)


def _read_offer(package: str, plugin: object) -> Offer:
    # A manager of its own keeps one plugin's fault away from the others.
    manager = pluggy.PluginManager(GROUP)
    manager.add_hookspecs(_Hooks)
    manager.register(plugin)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise LookupError("it has no function marked with @treeprune.hookimpl")
    offer = Offer(package)
    for kind, hook in (
        ("loss", manager.hook.treeprune_losses),
        ("strategy", manager.hook.treeprune_strategies),
    ):
        for named in hook():
            if not isinstance(named, Mapping) or not all(isinstance(name, str) for name in named):
                raise TypeError(f"{hook.name} must return {{name: function or class}}")
            offer.named[kind].update(named)
    offer.adapters = [adapter.function for adapter in manager.hook.treeprune_adapt.get_hookimpls()]
    return offer
