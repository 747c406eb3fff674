"""Adding up many pieces of work on threads, with a result that does not depend on their number."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import treeprune as tp

from .._shared import Floats

_LANES = 8


def add_in_lanes(add_piece: Callable[[int, Floats], None], pieces: range, size: int, use_threads: bool) -> Floats:
    """Return a vector of this size, to which `add_piece(piece, sums)` has added every piece.

    The pieces are dealt into a fixed number of lanes. Each lane has its own vector, and those are added in order.
    So the rounding is the same however many threads run the lanes.
    """
    stop = threading.Event()

    def run_lane(lane: int) -> Floats:
        sums = np.zeros(size)
        for piece in pieces[lane::_LANES]:
            if not stop.is_set():
                add_piece(piece, sums)
        return sums

    lanes = range(min(_LANES, len(pieces)))
    n_threads = 1
    if use_threads and len(pieces) >= _LANES:
        n_threads = tp.thread_count()
    if n_threads == 1:
        return sum(map(run_lane, lanes), np.zeros(size))
    with ThreadPoolExecutor(n_threads) as pool:
        try:
            return sum(pool.map(run_lane, lanes), np.zeros(size))
        finally:
            # After an error or Ctrl-C, the other lanes must not run to their end.
            stop.set()
