"""Timing side by side, peak memory, and the rows of the table."""

import ctypes
import gc
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

from verdict import MEGABYTES, MEMORY_RATIO, SECONDS, TIME_RATIO, Row

T = TypeVar("T")

_MOST_ROUNDS, _SECONDS_PER_CALL = 7, 4.0


def show_seconds(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{seconds * 1000:.3g} ms"


def show_megabytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB"


def best_times(*calls: Callable[[], Any]) -> list[float]:
    """Each call's least time. They take turns, so that they meet the same noise; a slow one runs less often.

    The caller has run each once already, to check its answer, so all are warm.
    """
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(_MOST_ROUNDS):
        for call, own in zip(calls, times):
            if sum(own) < _SECONDS_PER_CALL:
                gc.collect()
                start = time.perf_counter()
                call()
                own.append(time.perf_counter() - start)
    return [min(own) for own in times]


class Stopwatch:
    """Adds up the time that is spent inside some functions."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def timing(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any, **keywords: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments, **keywords)
            self.seconds += time.perf_counter() - start
            return result

        return timed


def within(work: str, peer: str, ours: float, theirs: float, factor: float | None) -> Row:
    """A row whose target is at most `factor` times the peer's time."""
    return Row(work, show_seconds(ours), f"{peer}: {show_seconds(theirs)}", ours / theirs, TIME_RATIO, factor)


def faster(work: str, peer: str, ours: float, theirs: float, factor: float) -> Row:
    """A row whose target is to be `factor` times as fast as the peer."""
    return within(work, peer, ours, theirs, 1 / factor)


def in_time(work: str, peer: str, ours: float, theirs: float, most_seconds: float) -> Row:
    return Row(work, show_seconds(ours), f"{peer}: {show_seconds(theirs)}", ours, SECONDS, most_seconds)


def in_memory(work: str, n_bytes: float, most_bytes: float, peer: str = "") -> Row:
    return Row(work, show_megabytes(n_bytes), peer, n_bytes / 1e6, MEGABYTES, most_bytes / 1e6)


def memory_within(work: str, peer: str, ours: float, theirs: float, factor: float) -> Row:
    return Row(work, show_megabytes(ours), f"{peer}: {show_megabytes(theirs)}", ours / theirs, MEMORY_RATIO, factor)


def require(agrees: Any, what: str) -> None:
    if not agrees:
        raise SystemExit(f"The answers differ: {what}.")


def resident_bytes(field: str) -> int:
    """VmRSS is the memory in use, and VmHWM its peak. Linux only."""
    match = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert match is not None
    return 1024 * int(match[1])


def added_bytes(call: Callable[[], Any]) -> int:
    """How far the process's memory peaks above where it stood."""
    gc.collect()
    # Freed memory that the allocator keeps would hide what the call needs.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = resident_bytes("VmRSS")
    call()
    return resident_bytes("VmHWM") - before


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
