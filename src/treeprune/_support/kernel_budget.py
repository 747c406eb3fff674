"""When compiling pays. `kernel.py` explains the rule."""

from __future__ import annotations

import atexit
import json
import math
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from .cached import cached_property

_SECONDS_TO_LOAD_NUMBA = 0.5
# A first guess, until a call of enough steps has been timed.
_SECONDS_PER_PLAIN_STEP = 5e-7
_FEWEST_STEPS_TO_TIME = 10_000.0
_LEAST_SECONDS_TO_SAVE = 0.01


class Account:
    """The time that one kernel has run plain, for one set of argument types.

    `price` estimates the seconds to compile it. `name` gives that of its compiled code on disk, or None. Both are
    functions, because small work never needs them.
    """

    def __init__(self, source_file: str, name: Callable[[], str | None], price: Callable[[], float]) -> None:
        self._source_file = Path(source_file)
        self._name = name
        self._price = price
        self._seconds = 0.0
        self._seconds_per_step = _SECONDS_PER_PLAIN_STEP
        self._most_steps_timed = _FEWEST_STEPS_TO_TIME
        self._is_compiled = False

    def compiling_pays(self, steps: float) -> bool:
        """Tell whether a call of this many steps should run compiled."""
        if self._is_compiled:
            return True
        expected_seconds = steps * self._seconds_per_step
        if _process.has_numba:
            return self._surplus(expected_seconds) > 0
        if _process.plain_seconds + expected_seconds <= _SECONDS_TO_LOAD_NUMBA:
            # A small job reads no file.
            return False
        # Numba is loaded once for all kernels, so they pay for that together.
        own_surplus = self._surplus(expected_seconds)
        others_surplus = sum(account._surplus(0) for account in list(_process.accounts) if account is not self)
        return own_surplus > 0 and own_surplus + others_surplus > _SECONDS_TO_LOAD_NUMBA

    def ran_plain(self, steps: float, seconds: float) -> None:
        self._seconds += seconds
        _process.plain_seconds += seconds
        _process.accounts.add(self)
        if steps >= self._most_steps_timed:
            self._most_steps_timed = steps
            self._seconds_per_step = seconds / steps

    def was_compiled(self) -> None:
        if not self._is_compiled:
            self._is_compiled = True
            _process.has_numba = True
            self.save()

    def save(self) -> None:
        """Leave the time, and whether the code is compiled, for later processes. If that fails, they start anew."""
        is_worth_saving = self._is_compiled or self._seconds > _LEAST_SECONDS_TO_SAVE
        if not is_worth_saving or self._file is None or self._earlier_seconds == math.inf:
            return
        with suppress(OSError):
            record = {
                "stamp": self._stamp(),
                "compiled": self._is_compiled,
                "seconds": self._earlier_seconds + self._seconds,
            }
            self._file.parent.mkdir(parents=True, exist_ok=True)
            # A new file takes the place of one that cannot be read or written, too.
            self._file.unlink(missing_ok=True)
            self._file.write_text(json.dumps(record))

    def _surplus(self, expected_seconds: float) -> float:
        """Return by how much the plain time, with a call of this length to come, exceeds the price of compiling."""
        return max(0.0, self._seconds + expected_seconds - self._unpaid_price)

    @cached_property
    def _unpaid_price(self) -> float:
        """What is left of the price of compiling, after the plain time of earlier processes."""
        if self._earlier_seconds == math.inf:
            return 0.0
        return max(0.0, self._price() - self._earlier_seconds)

    @cached_property
    def _earlier_seconds(self) -> float:
        """The plain time of earlier processes. It is infinite if they left the compiled code on disk."""
        if self._file is None:
            return 0.0
        # A record that is damaged counts as none.
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self._file.read_text())
            if record["stamp"] == self._stamp():
                if record["compiled"]:
                    return math.inf
                if 0 <= record["seconds"] <= sys.float_info.max:
                    return float(record["seconds"])
        return 0.0

    def _stamp(self) -> list[int]:
        """Return the source file's time and size. Numba drops its cache when either changes."""
        status = self._source_file.stat()
        return [status.st_mtime_ns, status.st_size]

    @cached_property
    def _file(self) -> Path | None:
        if not os.path.isfile(self._source_file):
            return None
        name = self._name()
        if name is None:
            return None
        return _cache_folder(self._source_file) / f"{name}.{sys.implementation.cache_tag}.json"


def _cache_folder(source_file: Path) -> Path:
    """Return the folder that Numba would keep this file's compiled code in, or under."""
    stated = os.environ.get("NUMBA_CACHE_DIR")
    if stated:
        return Path(stated)
    beside_source = source_file.parent / "__pycache__"
    if os.access(beside_source if os.path.exists(beside_source) else source_file.parent, os.W_OK):
        return beside_source
    users_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(users_cache, "numba")


@dataclass
class _Process:
    """What all kernels share, since Numba is loaded once."""

    has_numba: bool = False
    plain_seconds: float = 0.0
    accounts: set[Account] = field(default_factory=set)


_process = _Process()


@atexit.register
def _save_accounts() -> None:
    # A small job writes no file.
    if _process.plain_seconds > _SECONDS_TO_LOAD_NUMBA:
        for account in list(_process.accounts):
            account.save()
