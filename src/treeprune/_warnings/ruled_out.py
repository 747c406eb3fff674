"""The warning of a cut that has a cluster which the loss rules out, or which nothing holds together."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .._support.errors import warn

_is_left_to_caller = ContextVar("is_left_to_caller", default=False)


def warn_of_ruled_out_cluster(chooser: str, is_loss_infinite: bool, n_parts: int | None) -> None:
    """`chooser` is what chose the cut, as a sentence's subject. `n_parts` is given if a cluster spans several parts."""
    if _is_left_to_caller.get():
        return
    sentences = []
    if is_loss_infinite:
        template = (
            "{} chose a cluster that the loss rules out, so this cut's loss is infinite. "
            "'weakest-link', 'dp' and 'minimax' choose only among clusters with a finite loss."
        )
        sentences.append(template.format(chooser))
    if n_parts is not None:
        sentences.append(
            f"This tree has {n_parts:,} parts that nothing connects, and the cut puts several of them in one cluster. "
            "Which ones is arbitrary. Ask for more clusters, with a larger k or a smaller alpha."
        )
    warn(" ".join(sentences))


@contextmanager
def caller_reports_infinite_loss() -> Iterator[None]:
    """Hold the warning back while a strategy works, since any strategy may take cuts from a path on its way."""
    token = _is_left_to_caller.set(True)
    try:
        yield
    finally:
        _is_left_to_caller.reset(token)
