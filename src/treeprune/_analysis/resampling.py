"""The one way to seed, run and report many trials.

It serves the gap statistic, `stability`, `significance` and `benchmark`. Each trial that draws at random has a seed of
its own, and every trial has the caller's warning filters, so it does not matter where a trial runs.
"""

from __future__ import annotations

import os
import platform
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._support.arguments import seed_sequence
from .._support.call import OUTSIDE, call_with
from .._support.errors import TreePruneError, show, warn, was_warned
from .._support.messages import message
from .._support.progress import with_progress

T = TypeVar("T")


class Trials:
    """Runs trials through joblib. `title` names them in the plural, as "subsets" does."""

    def __init__(self, title: str, *, seed: Any = None, n_jobs: Any = None, progress: bool | None = None) -> None:
        if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
            template = "`n_jobs` must be a whole number other than 0 (-1 is all cores); got {}."
            raise TreePruneError(message(template, show(n_jobs)))

        self._title = title
        self._seeds = seed_sequence(seed)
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

        caller = _Caller(_this_process(), [_by_name(*each) for each in warnings.filters], np.geterr())
        results = parallel(delayed(_noting_warnings)(caller, trial, each) for each in arguments)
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
        with _catcher.catching(list(warnings.filters)):
            yield
        if self._warnings:
            template = "{} of the {} {} drew a warning. The first was: {}"
            warn(message(template, len(self._warnings), self._n_run, self._title, self._warnings[0]))


class _Caller(NamedTuple):
    """Where the trials were asked for, and how warnings are treated there."""

    process: tuple[str, int]
    filters: list[tuple[Any, ...]]  # as `_by_name` returns them
    float_errors: Any  # as `np.geterr` returns them


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _noting_warnings(caller: _Caller, trial: Callable[..., T], arguments: tuple[Any, ...]) -> tuple[T, list[str]]:
    """Return the trial's result, and the text of each warning that the caller's filters would show."""
    # In the caller's process `reporting` catches, since a thread may outlive a call that has failed.
    is_elsewhere = caller.process != _this_process()
    catching = _catcher.catching(_by_stand_in(*each) for each in caller.filters) if is_elsewhere else nullcontext()
    # NumPy's other modes need a function of the caller's, which may not pickle.
    float_errors = {kind: mode for kind, mode in caller.float_errors.items() if mode not in ("call", "log")}
    with catching, _catcher.noting() as texts, np.errstate(**float_errors), call_with(**OUTSIDE._asdict()):
        return trial(*arguments), texts


def _by_name(action: str, text: Any, category: Any, *place: Any) -> tuple[Any, ...]:
    """Return a filter with names for its classes, which may not pickle, or not be installed beside a worker."""
    classes = category if isinstance(category, tuple) else (category,)
    return action, text, [(each.__module__, each.__name__) for each in classes], *place


def _by_stand_in(action: str, text: Any, names: list[tuple[str, str]], *place: Any) -> tuple[Any, ...]:
    return action, text, _StandIn("StandIn", (Warning,), {"names": names}), *place


class _StandIn(type):
    """A class that counts the classes of some names, and all of their subclasses, as its own subclasses."""

    names: list[tuple[str, str]]

    def __subclasscheck__(cls, subclass: type) -> bool:
        return any((base.__module__, base.__name__) in cls.names for base in subclass.__mro__)


class _Catcher:
    """Hands each warning to the trial that drew it.

    The filters and `showwarning` belong to the whole process. So the first thread to catch sets them, and the last
    one restores them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._n_catching = 0
        self._restoring = ExitStack()
        self._texts_of_thread: dict[int, list[str]] = {}

    @contextmanager
    def catching(self, filters: Iterable[tuple[Any, ...]]) -> Iterator[None]:
        with self._lock:
            if self._n_catching == 0:
                self._install(filters)
            self._n_catching += 1
        try:
            yield
        finally:
            with self._lock:
                self._n_catching -= 1
                if self._n_catching == 0:
                    self._restoring.close()

    def _install(self, filters: Iterable[tuple[Any, ...]]) -> None:
        self._restoring.enter_context(warnings.catch_warnings())
        warnings.resetwarnings()
        for action, *condition in filters:
            # A warning that is shown only once would be counted for only one trial in each process.
            repeating = action if action in ("error", "ignore") else "always"
            warnings.filters.append((repeating, *condition))  # type: ignore[attr-defined]
        warnings.simplefilter("always", append=True)
        warnings.showwarning = partial(self._note, warnings.showwarning)

    @contextmanager
    def noting(self) -> Iterator[list[str]]:
        """Collect the warnings of the trial on this thread, which may itself run within a trial."""
        thread = threading.get_ident()
        outer_texts = self._texts_of_thread.get(thread)
        self._texts_of_thread[thread] = []
        try:
            yield self._texts_of_thread[thread]
        finally:
            if outer_texts is None:
                del self._texts_of_thread[thread]
            else:
                self._texts_of_thread[thread] = outer_texts

    def _note(self, show_as_usual: Callable[..., None], warning: Warning, *details: Any) -> None:
        running = self._texts_of_thread.copy()
        texts = running.get(threading.get_ident())
        if texts is None and len(running) == 1:
            # The one running trial may have started threads of its own.
            (texts,) = running.values()
        if texts is None:
            show_as_usual(warning, *details)
        else:
            texts.append(message("{}", warning) or type(warning).__name__)


_catcher = _Catcher()
