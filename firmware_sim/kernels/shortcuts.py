"""Spares numba the work that our kernels do not need, which shortens the first start.

Left alone, numba optimizes each stage and makes machine code of it, and then does all that again
within each caller. It also compiles a stage anew for each constant that is passed to it.

This overrides methods that are numba's own. Should one be renamed, compiling is merely slow again.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _StageLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Like an `extern inline` function of C, a stage gets no machine code but within its callers."""
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "available_externally"


class StageCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _StageLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


def without_literals(stage: Any) -> Any:
    """One form for all constants of a type. LLVM sees them all the same, once it has inlined the stage."""
    if find := getattr(stage, "get_call_template", None):
        stage.get_call_template = lambda args, kws: find(tuple(map(numba.types.unliteral, args)), kws)
    return stage
