"""Shorter ways through numba's compiler. They lean on its internals: see `jit.IS_TESTED_NUMBA`."""

import gc
import logging
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])


class _UnbuiltLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """With no machine code, there is nowhere to store the function's environment."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class InnerCompiler(Compiler):
    """For a function that only compiled code calls. It leaves optimising to the kernel.

    numba would optimise each function and make its machine code, and then do both again inside
    each of its callers, and theirs, which more than doubles the compile time.
    """

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _UnbuiltLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class KernelCompiler(Compiler):
    """Gives any notice. Compiling makes many objects that last, so it collects no garbage."""

    def compile_extra(self, function: Any) -> Any:
        if notice := getattr(function, "compiling_notice", None):
            logging.getLogger("saccade_gym").warning(notice)
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


def announced(notice: str) -> Callable[[Function], Function]:
    """Put this under the decorator of a kernel that takes long to compile."""

    def mark(function: Function) -> Function:
        vars(function)["compiling_notice"] = notice
        return function

    return mark


def ignore_literals(dispatcher: Any) -> None:
    """numba would compile a function again for each constant that it is called with."""
    typed = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: typed(tuple(map(types.unliteral, args)), kws)
