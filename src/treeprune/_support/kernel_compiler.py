"""Compiling a kernel, and keeping its code on disk. Importing Numba is slow, so only compiling imports this module.

The best cache is built on Numba's private classes, so that no damage on disk can fail a call or change a result. Any
release of Numba may change those classes. Its public cache then stands in, and if that fails too, no cache does.
"""

from __future__ import annotations

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from types import FunctionType
from typing import Any, Literal

import numba
from numba.core import event

from .kernel_source import Source
from .progress import PATIENCE_SECONDS, someone_is_watching

Cache = Literal["private", "public", "none"]

_OPTIONS = {"nogil": True, "error_model": "numpy"}
# The errors that have shown the private classes to have changed, in this process.
cache_faults: list[Exception] = []


class Compiler:
    """Compiles a kernel for one set of argument types. The code is kept on disk if it has a `cache_name`.

    Numba tells cached code apart by a function's name and its own file alone, so the name holds the rest.
    """

    def __init__(self, source: Source, cache_name: str | None, price: float) -> None:
        self._source = source
        self._cache_name = cache_name
        self._price = price
        self._dispatchers: dict[Cache, Any] = {}

    def compile_and_run(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[Callable[..., Any], Any]:
        """Return the compiled kernel, and its result. Each cache that fails gives way to the next."""
        faults: list[Exception] = []
        for kind in self._caches():
            dispatcher = None
            try:
                dispatcher = self._dispatcher(kind)
                with event.install_listener("numba:compile", _Notice(self._price)):
                    result = dispatcher(*arguments, **keywords)
            except Exception as error:
                # A kernel that has run may have changed its arrays, so it must not run again. No kernel uses the disk.
                has_run = bool(getattr(dispatcher, "signatures", None)) and not isinstance(error, OSError)
                if has_run or kind == "none" or isinstance(error, numba.TypingError):
                    raise
                if kind == "private":
                    faults.append(error)
            else:
                # Only now is it certain that the kernel itself was not at fault.
                cache_faults.extend(faults)
                break
        assert dispatcher is not None
        return dispatcher, result

    def _caches(self) -> list[Cache]:
        if self._cache_name is None or numba.config.DISABLE_JIT:
            return ["none"]
        return ["public", "none"] if cache_faults else ["private", "public", "none"]

    def _dispatcher(self, kind: Cache) -> Any:
        def finish(function: FunctionType, copy: FunctionType) -> Any:
            if function is not self._source.function:
                inline = "always" if self._source.can_inline(function) else "never"
                return numba.njit(copy, inline=inline, **_OPTIONS)
            if kind == "none":
                return numba.njit(copy, **_OPTIONS)
            # The two caches store different forms, so neither may find the other's files.
            copy.__qualname__ = f"{self._cache_name}_{kind}"
            if kind == "public":
                return numba.njit(copy, cache=True, **_OPTIONS)
            dispatcher = _private_dispatcher_class()(copy, targetoptions={"nopython": True, **_OPTIONS})
            # It fails with nowhere to keep a cache: a read-only install, or a function typed at a prompt.
            with suppress(RuntimeError, OSError):
                dispatcher.enable_caching()
            return dispatcher

        # Threads that get here at once share a dispatcher, so that just one of them compiles.
        return self._dispatchers.setdefault(kind, self._source.linked(finish))


class _Notice(event.Listener):  # type: ignore[misc]
    """Tells the user of a long wait, once. It hears of real compiling, and not of loading from the cache."""

    # Both are the whole process's.
    seconds = 0.0
    was_given = False

    def __init__(self, price: float) -> None:
        self._price = price

    def on_start(self, _: Any) -> None:
        _Notice.seconds += self._price
        self._price = 0.0
        if _Notice.seconds > PATIENCE_SECONDS and not _Notice.was_given and someone_is_watching():
            _Notice.was_given = True
            print("\rtreeprune: compiling its loops, which takes some seconds the first time.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


@cache
def _private_dispatcher_class() -> Any:
    """Return the class of what `numba.njit` makes, with a cache that mends itself. All private parts are used here."""
    from numba.core import caching, registry, serialize

    class CheckedCode(caching.CompileResultCacheImpl):  # type: ignore[misc]
        """Stores a digest with the machine code, since damaged code would go unnoticed, and be run."""

        def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
            code = serialize.dumps(super().reduce(compiled))
            return sha256(code).digest(), code

        def rebuild(self, target_context: Any, stored: tuple[bytes, bytes]) -> Any:
            digest, code = stored
            if sha256(code).digest() != digest:
                raise pickle.UnpicklingError("The compiled code is damaged.")
            return super().rebuild(target_context, pickle.loads(code))

    class MendingCache(caching.FunctionCache):  # type: ignore[misc]
        """Takes what cannot be read as absent, so that it is compiled and written anew."""

        _impl_class = CheckedCode
        failed_request: tuple[Any, ...] | None = None

        def load_overload(self, *request: Any) -> Any:
            try:
                return super().load_overload(*request)
            except Exception:
                # A damaged pickle can raise anything. Saving reads the index too, so an empty one replaces it.
                self.failed_request = request
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, *entry: Any, **keywords: Any) -> None:
            # The disk may be full, or a damaged index may still be there. The code is in memory all the same.
            with suppress(Exception):
                try:
                    super().save_overload(*entry, **keywords)
                    if self.failed_request is not None:
                        # If new code cannot be read either, the cause was no damage.
                        super().load_overload(*self.failed_request)
                except (AttributeError, TypeError) as error:
                    cache_faults.append(error)

    class Dispatcher(registry.CPUDispatcher):  # type: ignore[misc]
        def enable_caching(self) -> None:
            if not hasattr(self, "_cache"):
                raise AttributeError("A dispatcher no longer has the attribute '_cache'.")
            self._cache = MendingCache(self.py_func)

    return Dispatcher
