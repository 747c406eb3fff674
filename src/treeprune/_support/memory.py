"""How much memory is left, so that work that cannot fit is refused before it starts."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

# A container's limit, which the machine's own figures do not show.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    import psutil

    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            room.append(int(Path(file).read_text()) - used.rss)
    with suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            room.append(limit - used.vms)
    return max(0, min(room))


def show_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
