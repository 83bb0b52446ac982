"""Compilation with numba, cached on disk so that it happens once for each installation."""

import hashlib
import os
import re
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array, whose fields compiled code reads as attributes

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from dpem_core\.([\w.]+) import", re.MULTILINE)
_CACHE_SETTING = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and may not allocate."""
    with _CACHE_SETTING:
        users_own = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(cache_folder(Path(function.__code__.co_filename)))  # type: ignore[attr-defined]
        try:
            return cast(Function, numba.njit(nogil=True, cache=True, error_model="numpy", _nrt=False)(function))
        finally:
            numba.config.CACHE_DIR = users_own  # type: ignore[attr-defined]


def inner(function: Function) -> Function:
    """Compile a function that only kernels call.

    Reference counting (`_nrt`) is off, since it would cost more than the arithmetic.
    """
    compiled = numba.njit(error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return cast(Function, compiled(function))


def cache_folder(*sources: Path) -> Path:
    """Named for the sources and all that they import, since numba misses a change in another file."""
    root = Path(os.environ.get("DPEM_CACHE_DIR") or user_cache_path("dpem", appauthor=False))
    texts = sorted(_text(path) for source in sources for path in _with_imports(source))
    return root / hashlib.sha256("".join([numba.__version__, *texts]).encode()).hexdigest()[:16]


@cache
def _text(source: Path) -> str:
    return source.read_text(encoding="utf-8")


@cache
def _with_imports(source: Path) -> set[Path]:
    imported = [_PACKAGE / f"{module.replace('.', '/')}.py" for module in _IMPORT.findall(_text(source))]
    return {source}.union(*map(_with_imports, imported))
