"""Progress bars for long work."""

from __future__ import annotations

import itertools
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")

PATIENCE_SECONDS = 1.0
_bars: set[int] = set()


def someone_is_watching() -> bool:
    """Tell whether this is a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def a_bar_is_showing() -> bool:
    return bool(_bars)


def steps_with_progress(title: str) -> Iterator[int]:
    """Count without end, for a loop that cannot know how many steps it will take."""
    return with_progress(itertools.count(), None, title)


def progress(items: Collection[T], title: str) -> Iterator[T]:
    """Yield the items, with a progress bar once that takes over a second, on a terminal or in a notebook.

    Parameters
    ----------
    items : collection
        The steps of a long loop in a loss or a strategy.
    title : str
        What the bar is called.

    Examples
    --------
    >>> list(tp.progress(range(3), "rounds"))
    [0, 1, 2]
    """
    return with_progress(items, len(items), title)


def with_progress(items: Iterable[T], total: int | None, title: str, show: bool | None = None) -> Iterator[T]:
    """Yield the items. By default a bar appears once that takes long, if someone is watching."""
    remaining = iter(items)
    is_wanted = someone_is_watching() if show is None else show
    if not is_wanted:
        yield from remaining
        return
    done = 0
    if show is None:
        # Go without a bar until the deadline. If the items run out first, there is none.
        deadline = time.monotonic() + PATIENCE_SECONDS
        for done, item in enumerate(remaining, 1):
            yield item
            if done != total and time.monotonic() > deadline:
                break
        else:
            return
    # The plain bar works in notebooks too, and needs no widgets.
    from tqdm import tqdm

    _bars.add(id(remaining))
    try:
        yield from tqdm(remaining, desc=title, total=total, initial=done, leave=False)
    finally:
        _bars.discard(id(remaining))


def while_waiting(title: str, work: Callable[[], T]) -> T:
    """Do work that reports no progress on a thread, so that a clock can run and Ctrl-C is heard at once.

    The work must release the GIL. After Ctrl-C it runs on, unless the caller has a way to end it.
    """
    if threading.current_thread() is not threading.main_thread():
        # Only the main thread hears Ctrl-C, and it is free to show progress.
        return work()
    result: Future[T] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    start = time.monotonic()
    line = ""
    try:
        threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
        while not wait([result], timeout=PATIENCE_SECONDS).done:
            if someone_is_watching() and not a_bar_is_showing():
                line = f"{title}: {time.monotonic() - start:.0f} s"
                print(f"\r{line}", end="", file=sys.stderr, flush=True)
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
    return result.result()
