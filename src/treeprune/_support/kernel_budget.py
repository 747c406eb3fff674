"""When compiling pays: a kernel runs plain until that has cost what compiling it would.

That is the rule for renting skis, and so costs at most about twice the better choice. The plain time is
kept on disk, beside Numba's cache, so that it adds up over processes.
"""

from __future__ import annotations

import json
import math
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .cached import cached_property

_SECONDS_TO_LOAD_NUMBA = 0.5
_SECONDS_PER_PLAIN_STEP = 5e-7
_SECONDS_BETWEEN_SAVES = 0.2


class Account:
    """The plain time of one kernel, for one set of argument types.

    `price` estimates the seconds to compile it. `name` is that of its compiled code on disk, or None.
    """

    def __init__(self, source_file: str, name: Callable[[], str | None], price: Callable[[], float]) -> None:
        self._source_file = Path(source_file)
        self._name = name
        self._estimate_price = price
        self._seconds = self._saved_seconds = 0.0
        self._seconds_per_step = _SECONDS_PER_PLAIN_STEP
        self._most_steps = 10_000.0
        self._is_compiled = False

    def compiling_pays(self, steps: float) -> bool:
        if self._is_compiled:
            return True
        expected = steps * self._seconds_per_step
        # Small work reads no file.
        if not _Process.has_numba and _Process.seconds + expected <= _SECONDS_TO_LOAD_NUMBA:
            return False
        if self._surplus(expected) <= 0:
            return False
        others = (account._surplus(0) for account in list(_Process.accounts) if account is not self)
        return _Process.has_numba or self._surplus(expected) + sum(others) > _SECONDS_TO_LOAD_NUMBA

    def ran_plain(self, steps: float, seconds: float) -> None:
        self._seconds += seconds
        _Process.accounts.add(self)
        _Process.seconds += seconds
        if steps >= self._most_steps:
            self._most_steps, self._seconds_per_step = steps, seconds / steps
        if _Process.seconds > _Process.next_save:
            _Process.next_save = _Process.seconds + _SECONDS_BETWEEN_SAVES
            for account in list(_Process.accounts):
                if account._seconds > account._saved_seconds + 0.01:
                    account._save()

    def was_compiled(self) -> None:
        if not self._is_compiled:
            _Process.has_numba = self._is_compiled = True
            self._save()

    def _surplus(self, expected: float) -> float:
        """What compiling would save this process, with a call of this length to come, once its price is paid."""
        return max(0.0, self._seconds + expected - self._unpaid)

    @cached_property
    def _unpaid(self) -> float:
        return 0.0 if self._earlier_seconds == math.inf else max(0.0, self._estimate_price() - self._earlier_seconds)

    @cached_property
    def _earlier_seconds(self) -> float:
        """Infinite if the compiled code is on disk."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            if self._file is not None and (kept := json.loads(self._file.read_text()))["stamp"] == self._stamp():
                return math.inf if kept["compiled"] else float(kept["seconds"])
        return 0.0

    def _save(self) -> None:
        self._saved_seconds = self._seconds
        if self._file is not None and self._earlier_seconds < math.inf:
            seconds = self._earlier_seconds + self._seconds
            with suppress(OSError):
                self._file.parent.mkdir(parents=True, exist_ok=True)
                kept = {"stamp": self._stamp(), "compiled": self._is_compiled, "seconds": seconds}
                self._file.write_text(json.dumps(kept))

    def _stamp(self) -> list[int]:
        """Numba drops its cache when either changes."""
        status = self._source_file.stat()
        return [status.st_mtime_ns, status.st_size]

    @cached_property
    def _file(self) -> Path | None:
        if not self._source_file.is_file() or (name := self._name()) is None:
            return None
        folder = self._source_file.parent / "__pycache__"
        if stated := os.environ.get("NUMBA_CACHE_DIR"):
            folder = Path(stated)
        elif not os.access(folder if folder.exists() else folder.parent, os.W_OK):
            folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")
        return folder / f"{name}.{sys.implementation.cache_tag}.json"


class _Process:
    """What all kernels share, since Numba is loaded once."""

    accounts: set[Account] = set()  # noqa: RUF012
    seconds = 0.0
    next_save = _SECONDS_TO_LOAD_NUMBA
    has_numba = False
