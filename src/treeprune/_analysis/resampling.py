"""The one way to seed, run and report many trials.

It serves the gap statistic, `stability`, `significance` and `benchmark`. Each trial that draws at random has a seed of
its own, so it does not matter where it runs.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from .._support.arguments import whole_number
from .._support.errors import TreePruneError, show, warn, was_warned
from .._support.messages import message
from .._support.progress import with_progress

T = TypeVar("T")


class Trials:
    """Runs trials through joblib. `title` names them in the plural, as "subsets" does."""

    def __init__(self, title: str, *, seed: Any = None, n_jobs: Any = None, progress: bool | None = None) -> None:
        if isinstance(seed, np.random.Generator):
            seed = seed.integers(2**63)
        if seed is not None:
            seed = whole_number("seed", seed, least=0)
        if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
            template = "`n_jobs` must be a whole number other than 0 (-1 is all cores); got {}."
            raise TreePruneError(message(template, show(n_jobs)))

        self._title = title
        self._seeds = np.random.SeedSequence(seed)
        self._n_jobs = n_jobs
        self._progress = progress
        self._n_run = 0
        self._warnings: list[str] = []

    def seeds(self, count: int) -> list[np.random.SeedSequence]:
        """Return an independent seed for each of so many more trials."""
        return self._seeds.spawn(count)

    def run(self, trial: Callable[..., T], arguments: Iterable[tuple[Any, ...]], count: int) -> Iterator[T]:
        """Call `trial` on each tuple of arguments, and yield the results in that order. All of it must pickle."""
        from joblib import Parallel, delayed

        try:
            parallel = Parallel(n_jobs=self._n_jobs, return_as="generator")
        except ValueError:
            # This back end hands over its results only at the end.
            parallel = Parallel(n_jobs=self._n_jobs)

        results = parallel(delayed(_noting_warnings)(trial, each) for each in arguments)
        for result, caught in with_progress(results, count, self._title, self._progress):
            self._n_run += 1
            # What the whole data has drawn is no news from a part of it.
            new_warnings = [text for text in caught if not was_warned(text)]
            if new_warnings:
                self._warnings.append(new_warnings[0])
            yield result

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Run trials within this block. One warning then counts those that drew any."""
        # Each trial notes its own warnings. On threads those notes can overlap, so the old state is restored here.
        with warnings.catch_warnings():
            yield
        if self._warnings:
            template = "{} of the {} {} drew a warning. The first was: {}"
            warn(message(template, len(self._warnings), self._n_run, self._title, self._warnings[0]))


def _noting_warnings(trial: Callable[..., T], arguments: tuple[Any, ...]) -> tuple[T, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = trial(*arguments)
    return result, [each.message.args[0] for each in caught]  # type: ignore[union-attr]
