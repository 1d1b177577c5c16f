"""The two ways in which the package compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return cast(F, njit(cache=True, nogil=True, error_model="numpy")(function))


def helper(function: F) -> F:
    """Compile a function for a kernel's inner loop. It must not allocate.

    Without ``_nrt=False`` every call takes and drops an atomic reference to each array and to the
    random generator, which costs more than most of these functions do.
    """
    options = {"cache": True, "error_model": "numpy", "_nrt": False, "forceinline": True}
    return cast(F, njit(**options)(function))
