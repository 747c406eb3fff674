"""The pluggy hooks, and the loading of installed plugins."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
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


def installed_offers() -> Iterator[Offer]:
    """The bundled plugins first. One that fails to load is a warning."""
    from importlib.metadata import entry_points

    points = [(point.dist.name if point.dist else point.name, point) for point in entry_points(group=GROUP)]
    for package, point in sorted(points, key=lambda pair: (pair[0] != "treeprune", pair[0], pair[1].name)):
        try:
            offer = _read_offer(package, point.load())
        except Exception as error:
            warn(f"The plugin {point.name!r} of the package {package} failed to load: {error!r}")
        else:
            yield offer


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
