"""The ways in which the package compiles a function.

A KeyboardInterrupt raised inside LLVM's callbacks, or while numba converts arguments, is swallowed
or turns into another error. So Ctrl-C waits while a kernel compiles or runs, and is delivered
between the compilations of the functions that the kernel calls.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit, types
from numba.extending import overload_method, register_jitable

from mutfix.compiling import cache, linking, watching
from mutfix.running import signals, stop

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)

_CALLED = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True, "forceinline": False}
_INLINED = _CALLED | {"_nrt": False, "forceinline": True, **linking.options()}
_methods: dict[str, dict[type, Any]] = {}


def _dispatcher(function: Callable[..., Any]) -> Callable[..., Any]:
    if config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # As compiled code does.
    dispatcher = njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True)(function)
    cache.attach(dispatcher, function)
    compile_now = dispatcher.compile

    def compile_watched(signature: Any) -> Any:
        with watching.watched(dispatcher):
            result = compile_now(signature)
        signals.deliver()
        return result

    dispatcher.compile = compile_watched
    return dispatcher


def kernel(function: F) -> F:
    """Compile a function that only Python calls. It releases the GIL, and is cached on disk."""
    compiled = _dispatcher(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            with signals.held_back():
                result = compiled(*arguments)
        except KeyboardInterrupt as interrupt:
            raise interrupt.with_traceback(None) from None  # Without the compiler's frames.
        stop.check()  # A kernel that saw the flag has not finished its work.
        return result

    return cast(F, call)


def routine(function: F) -> F:
    """Let kernels call a function outside their inner loops. From Python it runs as it is."""
    return cast(F, register_jitable(**_CALLED)(function))


def helper(function: F) -> F:
    """Let kernels inline a function, which must not allocate. From Python it runs as it is.

    Without ``_nrt=False`` every call takes and drops an atomic reference to each array and to the
    random generator, which costs more than most of these functions do.
    """
    return cast(F, register_jitable(**_INLINED)(function))


def methods(cls: C) -> C:
    """Let compiled code call the public methods of a NamedTuple, each as a :func:`helper`.

    The tuple's type picks the method at compile time, so a kernel holds only the code it needs.
    Methods that share a name must share their arguments, and no tuple may have a field so named.
    """
    for name, function in vars(cls).items():
        if inspect.isfunction(function) and not name.startswith("_"):
            if name not in _methods:
                _register(function, _methods.setdefault(name, {}))
            _methods[name][cls] = function
    return cls


def _register(first: Any, by_class: dict[type, Any]) -> None:
    def choose(self: Any, *_: Any) -> Any:
        return by_class.get(self.instance_class)

    choose.__signature__ = inspect.signature(first)  # type: ignore[attr-defined]
    name = first.__name__
    overload_method(types.BaseNamedTuple, name, jit_options=_INLINED, strict=False)(choose)
