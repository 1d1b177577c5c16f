"""Compile a helper only as a part of the kernels that inline it.

numba optimises every function and generates its machine code, and does both again in each caller.
With helpers nested five deep, that is a fifth of the wait for a first answer.

This builds on classes that numba keeps private. If they change, helpers compile in the usual way.
"""

from contextlib import suppress
from typing import Any


def _link_as(module: Any, linkage: str) -> None:
    for function in module.functions:
        if not function.is_declaration:
            function.linkage = linkage


def options() -> dict[str, Any]:
    """What to pass to ``jit`` for a function that is always inlined."""
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class Library(JITCodeLibrary):
        def _optimize_final_module(self) -> None:
            if not {"_final_module", "_shared_module"} <= vars(self).keys():
                super()._optimize_final_module()
                return
            # Callers link a copy. LLVM generates no code for what is "available externally".
            self._shared_module = self._final_module.clone()
            _link_as(self._shared_module, "linkonce_odr")
            _link_as(self._final_module, "available_externally")

    class Pipeline(Compiler):
        def compile_extra(self, function: Any) -> Any:
            with suppress(AttributeError, TypeError):
                self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return {"pipeline_class": Pipeline}
