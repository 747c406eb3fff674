"""How much memory is left, so that work that cannot fit is refused before it starts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .errors import TreePruneError

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# Needs below this are not checked, since that takes a moment.
_SMALL_BYTES = 2**26
_USABLE_SHARE = 0.9


class _GroupFiles(NamedTuple):
    """Where one version of Linux's control groups keeps its figures."""

    controller: str  # in /proc/self/cgroup, and as a folder
    limit_file: str
    use_file: str
    prefix: str  # in memory.stat, of the counts that take in the groups below


_GROUP_FILES = (
    _GroupFiles("", "memory.max", "memory.current", ""),
    _GroupFiles("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def available_bytes() -> int:
    """Return the least room that the machine, the control groups and the limit on addresses leave."""
    import psutil

    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available, *_room_in_groups(used.rss)]
    with suppress(ImportError):
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit != resource.RLIM_INFINITY:
            room.append(limit - used.vms)
    return max(0, min(room))


def _room_in_groups(own_bytes: int) -> Iterator[int]:
    """Yield the room under each limit. A container's or a job's may be on this process's group, or on any above."""
    own_groups = _own_groups()
    for files in _GROUP_FILES:
        own = Path(own_groups.get(files.controller, "").lstrip("/"))
        for place in (own, *own.parents):
            group = _GROUPS / files.controller / place
            used = max(own_bytes, _bytes_used_by(group, files))
            with suppress(OSError, ValueError):
                yield int((group / files.limit_file).read_text()) - used


def _own_groups() -> dict[str, str]:
    """Return this process's group under each controller."""
    groups: dict[str, str] = {}
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), place)
    return groups


def _bytes_used_by(group: Path, files: _GroupFiles) -> int:
    """Return the group's use without its cached files, which are dropped when room is needed; 0 if it is unknown."""
    try:
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        cached = int(counts[f"{files.prefix}active_file"]) + int(counts[f"{files.prefix}inactive_file"])
        return int((group / files.use_file).read_text()) - cached
    except (OSError, ValueError, KeyError):
        return 0


def jobs_on_this_machine(n_jobs: Any) -> int:
    """Return how many of joblib's jobs share this machine's memory. None is what `parallel_config` says."""
    import joblib

    jobs = joblib.effective_n_jobs(n_jobs)
    backend, _ = joblib.parallel.get_active_backend()
    is_local = type(backend).__module__ == "joblib._parallel_backends"
    if is_local:
        return jobs
    return min(jobs, joblib.cpu_count())


def require_room(needed: float, work: str, advice: str) -> None:
    """Refuse work that needs more bytes than are free. `work` starts a sentence."""
    if needed <= _SMALL_BYTES:
        return
    room = available_bytes()
    if needed > _USABLE_SHARE * room:
        raise TreePruneError(f"{work} takes {show_bytes(needed)}, and {show_bytes(room)} is free. {advice}")


def show_bytes(count: float) -> str:
    if count >= 1e9:
        return f"{count / 1e9:,.1f} GB"
    return f"{count / 1e6:,.0f} MB"
