"""How every inner loop is compiled.

In kernels, numpy's scalar types are casts that steer the compiler and stand for plain numbers. Files with many of them
turn off two of mypy's checks.
"""

import hashlib
import logging
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache

from railcrew.solver.kernels.pipelines import ForLinking, WithoutCollector

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": WithoutCollector,
}
_INNER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": ForLinking}
_LEAF_OPTIONS = _INNER_OPTIONS | {"_nrt": False}
# Kernels take in vector code and constants from these files without calling them.
_SHARED_SOURCE = b"".join(
    (Path(__file__).parents[1] / name).read_bytes() for name in ("kernels/lanes.py", "core/arrays.py")
)
_digests: dict[str, bytes] = {}  # per module with kernels: of its source and all that its kernels may call


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL, and keep the code on disk wherever numba can write."""
    # Numba's cache notices changes to a kernel's own file only, but it names its entries after the function.
    function.__qualname__ += "_" + _digest(function).hex()[:8]
    compiled: Any = njit(**_OPTIONS)(function)
    try:
        compiled._cache = _ForgivingCache(function)
    except (RuntimeError, OSError):
        _warn_of_no_cache()
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """A function that only kernels may call. It needs no entry from Python, which halves its time to compile."""
    _digest(function)
    return cast(Function, njit(**_INNER_OPTIONS)(function))


def leaf(function: Function) -> Function:
    """An `inner` function that makes no array. It counts no references, which would cost more than a short call."""
    _digest(function)
    return cast(Function, njit(**_LEAF_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A `leaf` with loops that is called so often that the call must go."""
    _digest(function)
    return cast(Function, njit(**_LEAF_OPTIONS, forceinline=True)(function))


class CompilingClock(event.Listener):
    """The time in numba's compiler, with that of a compilation that is still under way."""

    def __init__(self) -> None:
        self._depth, self._began, self._seconds = 0, 0.0, 0.0

    @property
    def under_way(self) -> bool:
        return self._depth > 0

    @property
    def seconds(self) -> float:
        return self._seconds + self.under_way * (time.monotonic() - self._began)

    def on_start(self, _: object) -> None:
        self._seconds, self._began, self._depth = self.seconds, time.monotonic(), self._depth + 1

    def on_end(self, _: object) -> None:
        self._seconds, self._began, self._depth = self.seconds, time.monotonic(), max(self._depth - 1, 0)


def compiling_clock() -> AbstractContextManager[CompilingClock]:
    return cast(AbstractContextManager[CompilingClock], event.install_listener("numba:compile", CompilingClock()))


class _ForgivingCache(FunctionCache):
    """A damaged entry is compiled anew, and a failure to store one costs only time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except Exception:
            _warn_of_no_cache()


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("railcrew").warning(
        "The compiled solver cannot be stored, so every run compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that is writable and has room."
    )


def _digest(function: Callable[..., Any]) -> bytes:
    if function.__module__ not in _digests:
        imported = {value.py_func.__module__ for value in function.__globals__.values() if hasattr(value, "py_func")}
        called = b"".join(_digests.get(module, b"") for module in sorted(imported))
        source = Path(function.__code__.co_filename).read_bytes()
        _digests[function.__module__] = hashlib.sha256(source + called + _SHARED_SOURCE).digest()
    return _digests[function.__module__]
