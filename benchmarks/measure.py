"""Timing side by side, peak memory, and the rows of the table."""

import ctypes
import gc
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

_MOST_ROUNDS, _SECONDS_PER_CALL = 7, 4.0


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str
    result: str
    target: str
    holds: bool

    def __str__(self) -> str:
        verdict = "" if self.holds else " **missed**"
        return f"| {self.work} | {self.ours} | {self.peer} | {self.result} | {self.target}{verdict} |"


def show_seconds(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{seconds * 1000:.3g} ms"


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


def faster(work: str, peer: str, ours: float, theirs: float, factor: float) -> Row:
    result = f"{theirs / ours:,.1f}x faster"
    return Row(
        work, show_seconds(ours), f"{peer}: {show_seconds(theirs)}", result, f"{factor:g}x", theirs / ours >= factor
    )


def within(work: str, peer: str, ours: float, theirs: float, factor: float) -> Row:
    result, target = f"{ours / theirs:.2f}x its time", f"at most {factor:g}x"
    return Row(work, show_seconds(ours), f"{peer}: {show_seconds(theirs)}", result, target, ours / theirs <= factor)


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
