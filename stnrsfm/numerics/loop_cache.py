"""Numba's cache on disk, made so that damage or a full disk costs only the time to compile.

These classes of Numba are private, so pyproject.toml caps its version, and compiled.py can do without this file.
"""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps


class _Checked(CompileResultCacheImpl):  # type: ignore[misc]
    """Numba would run damaged machine code."""

    def reduce(self, cres: Any) -> tuple[bytes, bytes]:
        code = dumps(super().reduce(cres))
        return hashlib.sha256(code).digest(), code

    def rebuild(self, target_context: Any, payload: tuple[bytes, bytes]) -> Any:
        digest, code = payload
        return super().rebuild(target_context, pickle.loads(code)) if hashlib.sha256(code).digest() == digest else None


class LoopCache(FunctionCache):  # type: ignore[misc]
    _impl_class = _Checked

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own would first set up its whole compiler, which takes longer than loading all the loops.
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # damaged bytes raise anything at all
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
