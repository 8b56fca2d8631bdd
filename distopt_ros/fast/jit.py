"""The decorators that compile a function with Numba.

Compiled code allocates nothing: its caller passes in arrays for results and scratch space.
That lets Numba leave out reference counting, which would cost more than the arithmetic.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba  # type: ignore

F = TypeVar("F", bound=Callable[..., Any])

_njit: Any = numba.njit
_config: Any = numba.config
# Division by zero gives inf or NaN, as in NumPy.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# For signatures: arrays that are only read, which may have any layout.
VALUES, ROWS, BLOCKS = (f"Array(f8, {axes}, 'A', True)" for axes in (1, 2, 3))


def _fingerprint() -> str:
    """A hash of all the source that kernels take code or constants from."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in ("fast", "laws", "problem"):
        for path in sorted((package / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_FINGERPRINT = _fingerprint()


def helper(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def spliced(function: F) -> F:
    """Like `helper`, for a large function with one caller. It is compiled once, not twice."""
    return _njit(inline="always", **_OPTIONS)(function)


def kernel(signature: Any) -> Callable[[F], F]:
    """Compile a function that Python calls, at import, or load it from the cache on disk."""

    def compile_now(function: F) -> F:
        # Numba names cache files after the function, and notices edits to its own file only.
        function.__qualname__ += f"_{_FINGERPRINT}"
        # Loops over a few coordinates gain nothing from vectorising, which is slow to compile.
        vectorise, _config.LOOP_VECTORIZE = _config.LOOP_VECTORIZE, 0
        try:
            return _njit(signature, cache=True, **_OPTIONS)(function)
        except Exception:  # no folder is writable, or the cache is damaged
            return _njit(signature, **_OPTIONS)(function)
        finally:
            _config.LOOP_VECTORIZE = vectorise

    return compile_now


@helper
def larger(a: float, b: float) -> float:
    """`max` for two numbers, which compiles in a fraction of the time."""
    return b if b > a else a


@helper
def smaller(a: float, b: float) -> float:
    return b if b < a else a
