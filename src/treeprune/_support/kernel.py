"""The decorator that runs a loop plain while the work is small, and compiled once it is not.

It adds three promises to Numba's own decorator.

**No wait for the compiler on a small job.** Loading Numba and compiling take seconds, so a kernel runs as plain
Python until that has cost as much time as they would. This is the rule for renting skis: it costs at most about
twice the better choice. An `Account` adds up the plain time. It also leaves a small record beside
Numba's cache, so that the next process knows that compiled code is waiting, without loading Numba to ask.

**Never stale code.** Numba freezes the globals that a function reads, and the functions that it calls, into the
compiled code, and its cache notices changes to the function's own file alone. A user who changes a constant would
silently get the old result. So a `Source` (kernel_source.py) lists all that a kernel reads, found in its bytecode.
Each call checks that those values still stand, and a digest of them names the code on disk.

**The same results without Numba.** Only kernel_compiler.py imports Numba. If that import fails, every kernel stays
plain, with one warning.
"""

from __future__ import annotations

import atexit
import functools
import json
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, overload

import numpy as np

from .arguments import one_of
from .call import running_call
from .errors import warn_once
from .frozen import cached_property
from .kernel_source import Marked, Source

P = ParamSpec("P")
R = TypeVar("R")

_SECONDS_TO_LOAD_NUMBA = 0.5
_SECONDS_TO_COMPILE = 0.25
_SECONDS_TO_COMPILE_AN_INSTRUCTION = 0.003
# A first guess, until a call of enough steps has been timed.
_SECONDS_PER_PLAIN_STEP = 5e-7
_FEWEST_STEPS_TO_TIME = 10_000.0
_LEAST_SECONDS_TO_SAVE = 0.01
# Part of each name on disk, so that no release reads a form of stored code that it does not know.
_CACHE_FORMAT = 2

_NUMBERS = (int, float, np.number, np.bool_)
_MODES = ("auto", "plain", "compiled")


def forced_mode() -> str | None:
    """Return "plain" or "compiled" if the environment asks for one, and else None."""
    mode = one_of("TREEPRUNE_KERNELS", os.environ.get("TREEPRUNE_KERNELS") or "auto", _MODES)
    return None if mode == "auto" else mode


def can_compile() -> bool:
    """Load Numba, and tell whether it works. Ask only once compiling pays."""
    error = _error_of_importing_numba()
    if error is not None:
        _warn_of_numba(
            f"Numba cannot be imported ({error}), so treeprune runs its loops as plain Python. The results are the "
            "same, but large data takes far longer. Install a Numba that supports your NumPy: pip install -U numba."
        )
    return error is None


@functools.cache
def _error_of_importing_numba() -> str | None:
    try:
        from . import kernel_compiler  # noqa: F401
    except Exception as error:
        # Beside a NumPy or an LLVM that it does not support, Numba can raise anything.
        return f"{type(error).__name__}: {error}"
    return None


def _warn_of_numba(message: str) -> None:
    # The lock is never released, so just one call in the process gets it, on whichever thread.
    if _process.first_warning.acquire(blocking=False):
        warn_once(message)


@contextmanager
def compiling_at_once() -> Iterator[None]:
    """Within this block, compiling pays for any work, on every thread."""
    _process.warm_ups.append(None)
    try:
        yield
    finally:
        _process.warm_ups.pop()


class _Kernel(Marked):
    def __init__(self, function: Any, work: Callable[..., float] | None) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.work = work
        self._forms: _Forms | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        # A small tree makes a dozen such calls, so the usual case takes few steps.
        call = running_call()
        mode = call.kernel_mode
        if mode is None or str(self.__module__).startswith("treeprune."):
            mode = call.stated_mode if call.stated_mode in _MODES else forced_mode()
        forms = self._forms
        if forms is None or not forms.source.is_current():
            forms = self._forms = _Forms(Source(self.function))
        if mode == "plain":
            return forms.run_plain(*arguments, **keywords)

        types, n_elements = _types_and_size((*arguments, *keywords.values()) if keywords else arguments)
        # If two threads get here at once, both take the first one's variant.
        variant = forms.variants.get(types) or forms.variants.setdefault(types, _Variant(forms.source, types))
        if variant.compiled is not None:
            return variant.compiled(*arguments, **keywords)
        steps = n_elements if self.work is None else self.work(*arguments, **keywords)
        if (mode == "compiled" or variant.account.compiling_pays(steps)) and can_compile():
            return variant.compile_and_run(arguments, keywords)
        # The thread's own time leaves out its wait for the GIL.
        start = time.thread_time()
        result = forms.run_plain(*arguments, **keywords)
        variant.account.ran_plain(steps, time.thread_time() - start)
        return result

    def __reduce__(self) -> str | tuple[Any, ...]:
        """Pickle a kernel of an importable module by its name, and any other by its function."""
        name = self.function.__qualname__.removesuffix(".function")
        if self._is_found_as(name):
            if self.__module__ != "__main__":
                return name
            # cloudpickle sends a script's functions whole, but pickle needs a name that leads to each.
            self.function.__qualname__ = f"{name}.function"
            if isinstance(self.work, FunctionType) and self.work.__name__ == "<lambda>":
                self.work.__qualname__ = f"{name}.work"
        return _Kernel, (self.function, self.work)

    def _is_found_as(self, name: str) -> bool:
        try:
            return attrgetter(name)(sys.modules[self.__module__]) is self
        except (KeyError, AttributeError):
            return False


class _Forms:
    """A kernel, plain and compiled, for as long as nothing that it reads changes."""

    def __init__(self, source: Source) -> None:
        self.source = source
        # The kernels that it calls are plain too, so that it makes no choice at each of those calls.
        plain = source.linked(lambda _, copy: copy)
        # Compiled code does not warn of a division by 0 either.
        self.run_plain = np.errstate(all="ignore")(plain)
        self.variants: dict[Hashable, _Variant] = {}


class _Variant:
    """A kernel for one set of argument types. Each is compiled, paid for and cached apart."""

    def __init__(self, source: Source, types: Hashable) -> None:
        self._source = source
        self._types = types
        self.account = Account(source.function.__code__.co_filename, lambda: self._cache_name, self._price)
        self.compiled: Callable[..., Any] | None = None

    def compile_and_run(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        from .kernel_compiler import cache_faults

        self.compiled, result = self._compiler.compile_and_run(arguments, keywords)
        self.account.was_compiled()
        if cache_faults:
            _warn_of_numba(
                f"Numba {_numba_version()} has changed its private cache ({cache_faults[0]!r}), so treeprune uses the "
                "public one, which cannot mend damaged files. The results are the same. Upgrade treeprune, or install "
                "an earlier Numba."
            )
        return result

    @cached_property
    def _compiler(self) -> Any:
        from .kernel_compiler import Compiler

        return Compiler(self._source, self._cache_name, self._price())

    def _price(self) -> float:
        return _SECONDS_TO_COMPILE + _SECONDS_TO_COMPILE_AN_INSTRUCTION * self._source.size

    @cached_property
    def _cache_name(self) -> str | None:
        from hashlib import sha256

        if self._source.description is None:
            return None
        digest = sha256(repr((self._source.description, self._types, np.__version__, _CACHE_FORMAT)).encode())
        return f"{self._source.function.__name__.strip('<>')}_{digest.hexdigest()[:20]}"


def _types_and_size(values: tuple[Any, ...]) -> tuple[tuple[Any, ...], int]:
    """Return as much of the values' types as Numba tells apart, and the number of elements in those that are arrays."""
    types: list[Any] = []
    n_elements = 0
    for value in values:
        if isinstance(value, np.ndarray):
            flags = value.flags
            types.append((value.dtype, value.ndim, flags.writeable, flags.c_contiguous, flags.fnc))
            n_elements += value.size
        elif isinstance(value, tuple):
            types.append((type(value), getattr(value, "_fields", None), _types_and_size(value)[0]))
        elif isinstance(value, _NUMBERS):
            types.append(np.dtype(type(value)))
        else:
            types.append(type(value))
    return tuple(types), n_elements


@overload
def kernel(function: Callable[P, R], /) -> Callable[P, R]: ...
@overload
def kernel(*, work: Callable[..., float]) -> Callable[[Callable[P, R]], Callable[P, R]]: ...
def kernel(function: Any = None, /, *, work: Callable[..., float] | None = None) -> Any:
    """Mark a loop over arrays, to be compiled by Numba once that pays.

    The function runs as plain Python until the time spent in it would have paid for compiling it. From
    then on it runs compiled, cached on disk, and without the GIL. Set the environment variable
    ``TREEPRUNE_KERNELS`` to ``plain`` or ``compiled`` to force one form. A kernel may call other kernels,
    and itself. Both forms see the current value of each global that it reads: when one changes, the kernel
    is compiled again. Compiled code checks no bounds, so validate first.

    The time is summed over processes, and a small tree never imports Numba. With nowhere to write, each process
    compiles anew, and a damaged cache is made again. Both forms give the same results.

    Parameters
    ----------
    function : callable
        Written in the subset of Python that Numba compiles, with 64-bit types.
    work : callable, optional
        Takes the function's arguments and estimates its number of steps. The default is the number
        of elements in the arrays among them.

    Examples
    --------
    >>> @tp.kernel
    ... def depths(parents):
    ...     depth = np.zeros(len(parents), np.int64)
    ...     for node in range(len(parents) - 2, -1, -1):
    ...         depth[node] = depth[parents[node]] + 1
    ...     return depth
    >>> depths(tp.Tree.from_newick("((a,b),c);").parents).tolist()
    [2, 2, 1, 1, 0]
    """
    if function is None:
        return lambda function: _Kernel(function, work)
    return _Kernel(function, work)


class Account:
    """The time that one kernel has run plain, for one set of argument types.

    `price` estimates the seconds to compile it. `name` gives the name of its code on disk, or None. Both are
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
        if self._is_compiled or _process.warm_ups:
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

    def _stamp(self) -> list[int | str]:
        """Return the source file's time and size, and Numba's version. Numba drops its cache when any changes."""
        status = self._source_file.stat()
        return [status.st_mtime_ns, status.st_size, _numba_version()]

    @cached_property
    def _file(self) -> Path | None:
        if not os.path.isfile(self._source_file):
            return None
        name = self._name()
        if name is None:
            return None
        return _cache_folder(self._source_file) / f"{name}.{sys.implementation.cache_tag}.json"


@functools.cache
def _numba_version() -> str:
    """Return the version that is installed, without loading Numba."""
    from importlib import metadata

    try:
        return metadata.version("numba")
    except metadata.PackageNotFoundError:
        return "of an unknown version"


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
    # An item for each block of `compiling_at_once` that is running.
    warm_ups: list[None] = field(default_factory=list)
    first_warning: threading.Lock = field(default_factory=threading.Lock)


_process = _Process()


@atexit.register
def _save_accounts() -> None:
    # A small job writes no file.
    if _process.plain_seconds > _SECONDS_TO_LOAD_NUMBA:
        for account in list(_process.accounts):
            account.save()
