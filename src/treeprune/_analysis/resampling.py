"""Running many random trials through joblib, for the gap statistic and for stability.

Each trial has a seed of its own, so it does not matter where it runs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from .._support.arguments import whole_number
from .._support.errors import TreePruneError, show
from .._support.messages import message
from .._support.progress import with_progress

T = TypeVar("T")


def spawn_seeds(seed: Any, count: int) -> list[np.random.SeedSequence]:
    """Return an independent seed for each trial."""
    if isinstance(seed, np.random.Generator):
        seed = seed.integers(2**63)
    if seed is not None:
        seed = whole_number("seed", seed, least=0)
    return np.random.SeedSequence(seed).spawn(count)


def check_n_jobs(n_jobs: Any) -> None:
    if n_jobs is None:
        return
    if not isinstance(n_jobs, int | np.integer) or n_jobs == 0:
        template = "`n_jobs` must be a whole number other than 0 (-1 is all cores); got {}."
        raise TreePruneError(message(template, show(n_jobs)))


def run_trials(
    trial: Callable[..., T],
    arguments: Iterable[tuple[Any, ...]],
    *,
    count: int,
    title: str,
    n_jobs: Any,
    progress: bool | None,
) -> Iterator[T]:
    """Call `trial` on each tuple of arguments, and yield the results in that order. All of it must pickle."""
    from joblib import Parallel, delayed

    try:
        run = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:
        # This back end hands over its results only at the end.
        run = Parallel(n_jobs=n_jobs)
    results = run(delayed(trial)(*each) for each in arguments)
    return with_progress(results, count, title, progress)
