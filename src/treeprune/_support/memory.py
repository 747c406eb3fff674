"""How much memory is left, so that work that cannot fit is refused before it starts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from .errors import TreePruneError

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For each version of Linux's control groups: the folder, the files of the limit and the use, and the prefix in
# memory.stat of the counts that take in the groups below.
_LAYOUTS = {
    "": ("", "memory.max", "memory.current", ""),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def available_bytes() -> int:
    import psutil

    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available, *_room_in_groups(used.rss)]
    with suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            room.append(limit - used.vms)
    return max(0, min(room))


def _room_in_groups(own_bytes: int) -> Iterator[int]:
    """A container's or a batch job's limit may be on this process's group, or on any above it."""
    places = dict.fromkeys(_LAYOUTS, "/")
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            places |= dict.fromkeys(controllers.split(","), place)
    for controller, (top, limit_file, use_file, prefix) in _LAYOUTS.items():
        own = Path(places[controller].lstrip("/"))
        for group in (_GROUPS / top / each for each in (own, *own.parents)):
            used = own_bytes
            with suppress(OSError, ValueError, KeyError):
                counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
                # Cached files are dropped when room is needed.
                cached = int(counts[f"{prefix}active_file"]) + int(counts[f"{prefix}inactive_file"])
                used = max(used, int((group / use_file).read_text()) - cached)
            with suppress(OSError, ValueError):
                yield int((group / limit_file).read_text()) - used


def jobs_on_this_machine(n_jobs: Any) -> int:
    """How many of joblib's jobs share this machine's memory. None is what `parallel_config` says."""
    import joblib

    jobs = joblib.effective_n_jobs(n_jobs)
    is_local = type(joblib.parallel.get_active_backend()[0]).__module__ == "joblib._parallel_backends"
    return jobs if is_local else min(jobs, joblib.cpu_count())


def require_room(needed: float, work: str, advice: str) -> None:
    """`work` starts a sentence. Small needs are not checked, since that takes a moment."""
    if needed > 2**26 and needed > 0.9 * (room := available_bytes()):
        raise TreePruneError(f"{work} takes {show_bytes(needed)}, and {show_bytes(room)} is free. {advice}")


def show_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
