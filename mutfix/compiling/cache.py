"""The cache of compiled code. It never serves old code, and no fault in it stops a call.

numba judges an entry by the date of the kernel's own file, and so misses a change in a function
that it calls. Here an entry's name holds a digest of all the source that a kernel may use: its own
file, the engines, and the files that say how to compile. tests/test_compilation.py holds compiled
code to that list.

This builds on classes that numba keeps private. If they change, nothing is cached.
"""

import functools
import hashlib
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

_PACKAGE = Path(__file__).parent.parent
SHARED_SOURCES = ("engines/[!.]*.py", "compiling/[!.]*.py")
_DIGITS = 16  # of a digest in a file's name
# Interpreters that share a folder keep their own entries, and leave each other's alone.
_ABI = sysconfig.get_config_var("SOABI") or sys.implementation.cache_tag


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_DIGITS]


@functools.cache
def _sources(own_file: Path) -> str:
    """Taken at import, so that it describes the code that runs even if an upgrade lands later."""
    shared = [file for pattern in SHARED_SOURCES for file in sorted(_PACKAGE.glob(pattern))]
    texts = [hashlib.sha256(file.read_bytes()).digest() for file in (own_file, *shared)]
    return _digest(numba.__version__, llvmlite.__version__, np.__version__, *texts)


class _Entries:
    """One index for each entry, as jobs that share an index can swap entries when they race."""

    def __init__(self, folder: str, function: Callable[..., Any], index_class: Any) -> None:
        own_file = Path(function.__code__.co_filename)
        self.folder = Path(folder)
        self.index_class = index_class
        self.name = f"{own_file.stem}.{function.__name__}.{_ABI}"
        self.sources = _sources(own_file)

    def _file(self, key: object) -> Any:
        name = f"{self.name}+{self.sources}+{_digest(key)}"
        return self.index_class(str(self.folder), name, self.sources)

    def load(self, key: object) -> Any:
        return self._file(key).load(key)

    def save(self, key: object, data: object) -> None:
        self._remove(keep=f"+{self.sources}+")
        file = self._file(key)
        file.flush()  # It may be damaged.
        file.save(key, data)

    def flush(self) -> None:
        self._remove()

    def _remove(self, keep: str = "/") -> None:
        for path in self.folder.glob(f"{self.name}+*.nb[ic]"):
            if keep not in path.name:
                with suppress(OSError):
                    path.unlink()


@functools.cache
def _cache_class() -> Any:
    from numba.core.caching import FunctionCache, IndexDataCacheFile

    class Cache(FunctionCache):
        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            # If numba kept its entries elsewhere, it would judge them by its own rule.
            if not isinstance(vars(self).get("_cache_file"), IndexDataCacheFile):
                raise TypeError("this numba keeps its cache in another way")
            self._cache_file = _Entries(self.cache_path, function, IndexDataCacheFile)

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            with suppress(Exception):  # Damage surfaces as many kinds of exception.
                return super().load_overload(*arguments, **options)

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            with suppress(Exception):
                super().save_overload(*arguments, **options)

    return Cache


def attach(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Give a kernel its cache, unless no folder can be written or numba has changed."""
    with suppress(Exception):
        dispatcher._cache = _cache_class()(function)
