"""Compilation with numba, cached on disk so that it happens once for each installation."""

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.event import Listener, install_listener

from dpem_core._cache import cache_folder
from dpem_core._linking import PartCompiler, WholeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array, whose fields compiled code reads as attributes

_CACHE_SETTING = threading.Lock()
_DECLARED: list[Any] = []
# Reference counting (`_nrt`) is off, since it would cost more than the arithmetic.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_numba: Any = numba  # its type stubs leave these options out


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and may not allocate."""
    with _CACHE_SETTING:
        users_own = _numba.config.CACHE_DIR
        _numba.config.CACHE_DIR = str(cache_folder(Path(function.__code__.co_filename)))
        try:
            compiled = _numba.njit(nogil=True, cache=True, pipeline_class=WholeCompiler, **_OPTIONS)(function)
        finally:
            _numba.config.CACHE_DIR = users_own
    _DECLARED.append(compiled)
    return compiled


def inner(function: Function) -> Function:
    """Compile a function that only kernels and their like call. Any other call would crash."""
    compiled = _numba.njit(no_cpython_wrapper=True, pipeline_class=PartCompiler, **_OPTIONS)(function)
    # Left alone, numba compiles a function and all below it again for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda arguments, named: template(tuple(map(_numba.types.unliteral, arguments)), named)
    _DECLARED.append(compiled)
    return compiled


class _Watcher(Listener):
    def __init__(self, report: Callable[[float], None]) -> None:
        self._report = report

    def on_start(self, event: Any) -> None:
        pass

    def on_end(self, event: Any) -> None:
        self._report(sum(bool(one.signatures) for one in _DECLARED) / len(_DECLARED))


@contextmanager
def watched(report: Callable[[float], None]) -> Iterator[None]:
    """While it lasts, `report` hears what share of the functions imported so far are compiled.

    The garbage collector rests, since the compiler makes millions of objects that it would keep searching.
    """
    gc.disable()
    try:
        with install_listener("numba:compile", _Watcher(report)):
            yield
    finally:
        gc.enable()
