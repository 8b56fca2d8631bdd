"""The two decorators that compile a function with Numba.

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
# Division by zero gives inf or NaN, as in NumPy.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _fingerprint() -> str:
    """A hash of all the source that kernels take code or constants from."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in ("fast", "laws", "motion", "problem"):
        for path in sorted((package / folder).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_FINGERPRINT = _fingerprint()


def helper(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return _njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(signature: Any) -> Callable[[F], F]:
    """Compile a function that Python calls, at import, or load it from the cache on disk."""

    def compile_now(function: F) -> F:
        # Numba names cache files after the function, and notices edits to its own file only.
        function.__qualname__ += f"_{_FINGERPRINT}"
        try:
            return _njit(signature, cache=True, **_OPTIONS)(function)
        except Exception:  # no folder is writable, or the cache is damaged
            return _njit(signature, **_OPTIONS)(function)

    return compile_now
