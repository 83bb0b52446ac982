"""Compiling the kernels behind the dashboard's first page.

Compilation holds the GIL, so it runs in two other processes and reaches this one through the disk cache.
Run as a module, this is one of them.
"""

import contextlib
import os
import subprocess
import sys
import threading
from importlib import import_module
from pathlib import Path

from dpem_core._cache import cache_folder
from dpem_core._progress import Progress

prior_ready, sampler_ready = threading.Event(), threading.Event()
_started, _importing = threading.Lock(), threading.Lock()


def _marker(method: str) -> Path:
    package = Path(__file__).parents[1]
    return cache_folder(package / "sampler" / f"_{method}.py", package / "model" / "_paths.py") / "compiled"


def is_compiled(method: str = "splitting") -> bool:
    return _marker(method).exists()


def mark_compiled(method: str) -> None:
    with contextlib.suppress(OSError):  # without a writable cache, compilation is simply announced each time
        _marker(method).parent.mkdir(parents=True, exist_ok=True)
        _marker(method).touch()


def load_libraries() -> None:
    """In one thread at a time. Plotly uses pandas as soon as any thread has begun to import it, and fails."""
    with _importing:
        for module in ("pandas", "dpem_core.analysis._run"):
            import_module(module)


def start() -> None:
    if _started.acquire(blocking=False):
        threading.Thread(target=_prepare, daemon=True).start()


def wait(progress: Progress) -> None:
    start()
    while not sampler_ready.wait(0.1):
        progress.report(0, "Waiting for the sampler to be prepared")


def _prepare() -> None:
    try:
        if not is_compiled():
            command = [sys.executable, "-P", "-m", __name__]
            prior, sampler = (subprocess.Popen([*command, part], stderr=subprocess.DEVNULL) for part in _PARTS)
            load_libraries()
            prior.wait()
            prior_ready.set()
            if sampler.wait() == prior.returncode == 0:
                mark_compiled("splitting")
    finally:
        prior_ready.set()
        sampler_ready.set()
    load_libraries()
    for exercise in _PARTS.values():  # loads the compiled code and the slow imports before they are needed
        exercise()


def _exercise_prior() -> None:
    from dpem_core.elicitation._preview import prior_curves
    from dpem_core.model._dpem import Dpem

    prior_curves(Dpem(), follow_up=1, horizon=2, draws=8)


def _exercise_sampler() -> None:
    import numpy as np

    from dpem_core.analysis._analysis import Analysis
    from dpem_core.analysis._run import run_analysis
    from dpem_core.data._survival import SurvivalData
    from dpem_core.inference._request import SamplerSettings
    from dpem_core.model._dpem import Dpem

    data = SurvivalData(np.linspace(0.1, 1, 10), np.ones(10, bool), np.zeros(10, np.int64))
    run_analysis(Analysis(horizon=2, model=(Dpem(),), sampler=SamplerSettings(draws=50)), data)


_PARTS = {"prior": _exercise_prior, "sampler": _exercise_sampler}

if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)  # the page comes first
    _PARTS[sys.argv[1]]()
