"""How this project compiles with numba.

Kernels are serial and release the GIL, so they are safe under fork and under threads. They do not
check bounds: validate in Python first.

The classes here lean on numba's internals, so pyproject.toml caps its version. They shorten
both a cold and a warm start by a third or more.
"""

import hashlib
import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math, not even fused multiply-add: LLVM would fuse differently in code that it has just
# compiled and in code from the cache, and a seed would give two runs that differ in the last bit.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "no_rewrites": True}


def allocating_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk. It may allocate arrays."""
    return _cached(function, allocates=True)


def kernel(function: Function) -> Function:
    """Compile and cache a function that Python calls, and that allocates nothing."""
    return _cached(function, allocates=False)


def inlined(function: Function) -> Function:
    """Compile and inline a function that only compiled code calls. It allocates nothing."""
    return _inner(function, forceinline=True)


def compiled(function: Function) -> Function:
    """Like `inlined`, but as a real call, which keeps a large function quick to compile."""
    return _inner(function, forceinline=False)  # Left unsaid, it would be as in its first caller.


def announced(notice: str) -> Callable[[Function], Function]:
    """Log a notice as a slow compilation starts. Put this under the kernel's decorator."""

    def mark(function: Function) -> Function:
        vars(function)["compiling_notice"] = notice
        return function

    return mark


def record(**fields: Any) -> np.dtype:
    """Make a dtype whose fields kernels read as attributes, with or without the compiler."""
    plain = np.dtype(list(fields.items()), align=True)
    return np.dtype((np.record, plain)) if numba.config.DISABLE_JIT else plain


def as_python(function: Function) -> Function:
    """The plain function behind an `inlined` one, which Python cannot call once it is compiled."""
    return cast(Function, getattr(function, "py_func", function))


def unchecked(function: Function) -> Function:
    """A kernel that has run, for more calls with just the same types. It no longer checks them.

    For a kernel of many arrays, that check takes ten times as long as the rest of the call.
    """
    # numba's ordered dict would hash each signature again to list its values.
    overloads = list(dict.values(getattr(function, "overloads", {})))
    return cast(Function, overloads[0].entry_point) if len(overloads) == 1 else function


class OwnsArrays:
    """Copies its read-only arrays as it is unpickled, since kernels write to them.

    joblib and Ray hand a worker its arrays as read-only views of shared memory.
    """

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(_writable(attributes))


def _writable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        is_shared = isinstance(value, np.memmap) or not value.flags.writeable
        return np.array(value) if is_shared else value
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_writable, value))
    if type(value) in (list, tuple):
        return type(value)(map(_writable, value))
    if type(value) is dict:
        return {key: _writable(inner) for key, inner in value.items()}
    return value


def _inner(function: Function, forceinline: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    options = _INNER_OPTIONS | {"forceinline": forceinline}
    dispatcher = numba.njit(pipeline_class=_InnerCompiler, **options)(function)
    # numba would compile the function again for each constant that it is called with.
    typed, unliteral = dispatcher.get_call_template, numba.types.unliteral
    dispatcher.get_call_template = lambda args, kws: typed(tuple(map(unliteral, args)), kws)
    return cast(Function, dispatcher)


def _cached(function: Function, allocates: bool) -> Function:
    if numba.config.DISABLE_JIT:  # Compiled code wraps round and divides by zero in silence too.
        return np.errstate(all="ignore")(function)
    # numba watches only the kernel's own file. Naming the cache entry after the sources that it
    # may call makes an edit to any of them compile afresh.
    function.__qualname__ += "_" + _fingerprint(Path(inspect.getfile(function)).parent)
    dispatcher = numba.njit(pipeline_class=_KernelCompiler, _nrt=allocates, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No cache folder is writable.
        dispatcher._cache = _Cache(function, allocates)
    return cast(Function, dispatcher)


@cache
def _fingerprint(folder: Path) -> str:
    """Hash the sources in a kernel's own folder, and those of the whole engine."""
    files = {*folder.glob("*.py"), *Path(__file__).parents[1].rglob("*.py")}
    sources = (file.read_bytes() for file in sorted(files))
    bounds_checks = str(numba.config.BOUNDSCHECK).encode()
    return hashlib.sha256(b"".join(sources) + bounds_checks).hexdigest()[:8]


class _Cache(FunctionCache):
    """A file that cannot be read or written costs a compilation. numba's own cache would raise."""

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        super().__init__(function)
        self._allocates = allocates
        self._file_pattern = f"*.{function.__qualname__.rpartition('.')[2]}-*.nb[ic]"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba first imports its whole compiler, and SciPy. Only code that allocates needs that.
        load = super().load_overload if self._allocates else self._load_overload
        try:
            return load(sig, target_context)
        except Exception:  # Unpickling a damaged file raises many kinds.
            self._discard()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # The index is written first, and may now name another signature's code.
            self._discard()

    def _discard(self) -> None:
        for file in Path(self.cache_path).glob(self._file_pattern):
            with suppress(OSError):
                file.unlink()


class _UnbuiltLibrary(JITCodeLibrary):
    """Keeps a function as LLVM code, neither optimised nor made into machine code."""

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


class _InnerCompiler(Compiler):
    """Compiles a function that only compiled code calls, and leaves optimising to the kernel.

    numba would optimise each function and make its machine code, and then do both again inside
    each of its callers, and theirs, which more than doubles the compile time.
    """

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _UnbuiltLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _KernelCompiler(Compiler):
    """Logs the notice of an `announced` kernel, which is compiled only if it is not cached."""

    def compile_extra(self, function: Any) -> Any:
        if notice := getattr(function, "compiling_notice", None):
            logging.getLogger("saccade_gym").warning(notice)
        return super().compile_extra(function)
