"""Numba's cache on disk, made so that no fault of it can fail a call or change a result."""

from __future__ import annotations

import pickle
from contextlib import suppress
from hashlib import sha256
from typing import Any

from numba.core import caching, registry, serialize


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
