"""Where compiled code is kept."""

import hashlib
import os
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parent
# Compiled code uses nothing from the readers.
_IMPORT = re.compile(r"^from dpem_core\.(?!(?:formats|data|outside)\b)([\w.]+) import", re.MULTILINE)


def cache_folder(*sources: Path) -> Path:
    """Named for the sources and all that they import, since numba misses a change in another file."""
    root = Path(os.environ.get("DPEM_CACHE_DIR") or user_cache_path("dpem", appauthor=False))
    return root / _digest(sources)


@cache
def _digest(sources: tuple[Path, ...]) -> str:
    texts = sorted(path.read_text(encoding="utf-8") for source in sources for path in _with_imports(source))
    return hashlib.sha256("".join([version("numba"), str(_PACKAGE), *texts]).encode()).hexdigest()[:16]


@cache
def _with_imports(source: Path) -> set[Path]:
    modules = _IMPORT.findall(source.read_text(encoding="utf-8"))
    return {source}.union(*(_with_imports(_PACKAGE / f"{module.replace('.', '/')}.py") for module in modules))
