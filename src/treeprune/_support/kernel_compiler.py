"""Compiling a kernel. Importing Numba is slow, so this module is imported only to compile."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, event, registry, serialize

from .kernel_source import Source
from .progress import PATIENCE_SECONDS, someone_is_watching


def compiled(source: Source, cache_name: str | None) -> Any:
    """Return the compiled kernel, which is kept on disk if it has a `cache_name`.

    Numba tells cached code apart by a function's name and its own file alone, so the name holds the rest.
    """
    options = {"nogil": True, "error_model": "numpy"}

    def finish(function: FunctionType, copy: FunctionType) -> Any:
        if function is not source.function:
            inline = "always" if source.can_inline(function) else "never"
            return numba.njit(copy, inline=inline, **options)
        if cache_name is None or numba.config.DISABLE_JIT:
            return numba.njit(copy, **options)
        copy.__qualname__ = cache_name
        dispatcher = CachedFunction(copy, targetoptions={"nopython": True, **options})
        # It fails with nowhere to keep a cache: a read-only install, or a function typed at a prompt.
        with suppress(RuntimeError, OSError):
            dispatcher.enable_caching()
        return dispatcher

    return source.linked(finish)


class _Notice(event.Listener):  # type: ignore[misc]
    """Tells the user of a long wait, once. It hears of real compiling, and not of loading from the cache."""

    # These two are the whole process's.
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


@contextmanager
def notice_if_slow(price: float) -> Iterator[None]:
    with event.install_listener("numba:compile", _Notice(price)):
        yield


# Numba's cache on disk, made so that no fault of it can fail a call or change a result.


class _CheckedCode(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Stores a digest with the machine code, since damage within that would go unnoticed, and be run."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return sha256(code).digest(), code

    def rebuild(self, target_context: Any, stored: tuple[bytes, bytes]) -> Any:
        digest, code = stored
        if sha256(code).digest() != digest:
            raise pickle.UnpicklingError("The compiled code is damaged.")
        return super().rebuild(target_context, pickle.loads(code))


class _MendingCache(caching.FunctionCache):  # type: ignore[misc]
    """Takes what cannot be read as absent, so that it is compiled and written anew."""

    _impl_class = _CheckedCode

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception:
            # A damaged pickle can raise anything. Saving reads the index too, so it is replaced by an empty one.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # The disk may be full, or a damaged index may still be there. The code is in memory all the same.
        with suppress(Exception):
            super().save_overload(signature, compiled)


class CachedFunction(registry.CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit` returns, with a cache that mends itself."""

    def enable_caching(self) -> None:
        self._cache = _MendingCache(self.py_func)
