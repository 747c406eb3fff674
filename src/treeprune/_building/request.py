"""What every linkage is given."""

from __future__ import annotations

from typing import Any, NamedTuple


class Request(NamedTuple):
    """The metric is checked. `at_once` is the number of such trees that will be in the making together."""

    data: Any
    metric: Any
    n_neighbors: int | None
    at_once: int
