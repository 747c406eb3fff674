"""Adding up many pieces of work on threads, with a result that does not depend on their number."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .._shared import Floats

_LANES = 8


def add_in_lanes(add_piece: Callable[[int, Floats], None], pieces: range, size: int, use_threads: bool) -> Floats:
    """`add_piece(piece, sums)` adds to a vector of this size. The pieces are dealt into a fixed set of lanes."""
    stop = threading.Event()

    def run_lane(lane: int) -> Floats:
        sums = np.zeros(size)
        for piece in pieces[lane::_LANES]:
            if not stop.is_set():
                add_piece(piece, sums)
        return sums

    lanes = range(min(_LANES, len(pieces)))
    if not use_threads or len(pieces) < _LANES:
        return sum(map(run_lane, lanes), np.zeros(size))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(cores) as pool:
        try:
            return sum(pool.map(run_lane, lanes), np.zeros(size))
        finally:
            # After an error or Ctrl-C, the other lanes must not run to their end.
            stop.set()
