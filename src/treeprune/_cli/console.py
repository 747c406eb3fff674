"""What the command says on standard error."""

from __future__ import annotations

import errno
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

from .._support.messages import Argument, parts_of

# The arguments that have a flag of their own name.
_FLAGS = {
    "alpha",
    "categories",
    "criterion",
    "height",
    "if_skipped",
    "k_max",
    "level",
    "linkage",
    "loss",
    "max_size",
    "metric",
    "min_rows",
    "min_size",
    "n_refs",
    "null",
    "partition_prior",
    "seed",
    "separator",
    "strategy",
    "temperature",
    "widths",
}
# The arguments that have other words on the command line, by their name or by their whole text.
_OTHER_WORDS = {
    'metric="precomputed"': "--distances",
    "widths=[2, 3, 4]": "--widths 2,3,4",
    "choose_k": "choose-k",
    "data": "a table (as FILE, with the tree as --tree)",
    "k": "-k",
    "ks": "-k",
    "n_jobs": "--jobs",
    "n_neighbors": "--neighbors",
    "n_simulations": "--simulations",
    "prune": "cut",
    "index": "--tree-index",
    "tree.binarized()": "--binarize",
    "tree.rerooted()": "--root midpoint",
    "tree.rerooted(outgroup)": "--root NAME",
    "pandas' type 'category'": "--categories",
    "**cut.chosen": "the value that the loss chooses without --sequence",
    "[&R] before the tree": "--root as-is",
}


def printable(text: str) -> str:
    """Return the text with control characters spelt out, so that a file's text cannot steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


@contextmanager
def closed_pipe_as_broken() -> Iterator[None]:
    """Raise BrokenPipeError on Windows too, where writing to a closed pipe is an "invalid argument"."""
    try:
        yield
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        raise


def say(message: str) -> None:
    with closed_pipe_as_broken():
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def listing(names: Sequence[object], most: int = 30) -> str:
    shown = ", ".join(map(str, names[:most]))
    if len(names) > most:
        return f"{shown} and {len(names) - most:,} more"
    return shown


def _as_flag(argument: Argument) -> str:
    """Spell an argument that a message names as the command takes it."""
    if argument.text in _OTHER_WORDS:
        return _OTHER_WORDS[argument.text]
    if argument.name in _OTHER_WORDS:
        flag = _OTHER_WORDS[argument.name]
    elif argument.name in _FLAGS:
        flag = "--" + argument.name.replace("_", "-")
    elif argument.value is not None:
        # Any other argument that is given a value belongs to a loss or a strategy.
        return f"--option {argument.text}"
    else:
        return argument.text
    if argument.value is None:
        return flag
    return flag + " " + argument.value.strip('"')


def complain(kind: str, problem: object) -> None:
    """Print an error or a warning, with flags in place of arguments. `problem` is text, an error or a warning."""
    text = "".join(_as_flag(part) if isinstance(part, Argument) else part for part in parts_of(problem))
    _say_once(f"treeprune: {kind}: {text}")


# The same warning can come from the tree and from the loss.
_say_once = cache(say)
