"""What the command says on standard error."""

from __future__ import annotations

import re
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import cache
from typing import TypeVar

from .._support.progress import PATIENCE_SECONDS, a_bar_is_showing, someone_is_watching

T = TypeVar("T")

# The library's messages name its arguments; here the flags stand in for them.
_FLAGS = {
    r'metric="precomputed"': "--distances",
    r", or use prune\(.*?\) for the best pruning of exactly that size, if there is one": "",
    r'\b(if_skipped|criterion)="(\w+)"': r"--\1 \2",
    r"(?<![\w'-])(min_size|max_size|k_max)=": r"--\1 ",
    r"(?<![\w'-])(min_size|max_size|k_max|n_refs|if_skipped)\b(?!')": r"--\1",
    r"--(min|max|k|n|if)_(?=size|max|refs|skipped)": r"--\1-",
    r"\bn_jobs\b": "--jobs",
    r"Pass data or loss": "Give a table as FILE, and the tree with --tree",
    r"Use prune, or compare": "Use cut, or compare",
    r"Call prune with it": "Use cut",
    r"not by height\.": "not by height. For a cut at one height, pass --strategy horizontal.",
    r"^ks has k=": "-k has ",
    r"Title them: .*": "Name each once.",
}


def printable(text: str) -> str:
    """With control characters spelt out, so that a file's text cannot steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


@cache  # The same warning can come from the tree and from the loss.
def complain(kind: str, message: str) -> None:
    for pattern, flag in _FLAGS.items():
        message = re.sub(pattern, flag, message)
    say(f"treeprune: {kind}: {message}")


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listing(names: Sequence[object], most: int = 30) -> str:
    shown = ", ".join(map(str, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def while_waiting(title: str, work: Callable[[], T]) -> T:
    """Do work that reports no progress on a thread, so that a clock can run and Ctrl-C is heard at once."""
    result: Future[T] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    start, line = time.monotonic(), ""
    while not wait([result], timeout=PATIENCE_SECONDS).done:
        if someone_is_watching() and not a_bar_is_showing():
            line = f"{title}: {time.monotonic() - start:.0f} s"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
    if line:
        print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr)
    return result.result()
