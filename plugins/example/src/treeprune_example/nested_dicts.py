"""An adapter's tree: anything with `root` and `children(node)` will do."""

from typing import Any

Route = tuple[Any, ...]


class NestedDicts:
    """Each node is the route of keys that leads to it. A value that is no dict ends a route."""

    root: Route = ()

    def __init__(self, top: dict[Any, Any]) -> None:
        self.top = top

    def children(self, route: Route) -> list[Route]:
        value = self.top
        for key in route:
            value = value[key]
        return [(*route, key) for key in value] if isinstance(value, dict) else []
