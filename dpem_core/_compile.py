"""Compilation with numba, cached on disk so that it happens once for each installation."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from dpem_core._cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array, whose fields compiled code reads as attributes

_CACHE_SETTING = threading.Lock()
# Reference counting (`_nrt`) is off, since it would cost more than the arithmetic.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_numba: Any = numba  # its type stubs leave these options out


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and may not allocate."""
    with _CACHE_SETTING:
        users_own = _numba.config.CACHE_DIR
        _numba.config.CACHE_DIR = str(cache_folder(Path(function.__code__.co_filename)))
        try:
            return _numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
        finally:
            _numba.config.CACHE_DIR = users_own


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. A call from Python would crash."""
    compiled = _numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    # Left alone, numba compiles a function and all below it again for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda arguments, named: template(tuple(map(_numba.types.unliteral, arguments)), named)
    return compiled
