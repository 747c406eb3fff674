"""What every linkage is given."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._trees.matching import as_table


class Request(NamedTuple):
    data: Any
    metric: Any = None  # as `check_metric` returns it
    n_neighbors: int | None = None
    n_jobs: int = 1  # so many trees will be in the making together, and must fit in memory together

    @property
    def n_rows(self) -> int:
        return as_table(self.data, "The data").shape[0]
