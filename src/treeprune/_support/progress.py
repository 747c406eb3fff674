"""Progress bars for long work."""

from __future__ import annotations

import itertools
import sys
import time
from collections.abc import Iterable, Iterator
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
