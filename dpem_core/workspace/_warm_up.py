"""Compiling the kernels that the default model needs, on two cores.

Compilation holds the GIL, so it runs in other processes and reaches this one through the disk cache.
Run as a module, this is one of them.
"""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from dpem_core._cache import cache_folder
from dpem_core._progress import Progress

PREPARING = "Preparing the sampler, which happens once"
prior_ready, sampler_ready = threading.Event(), threading.Event()
_started, _importing = threading.Lock(), threading.Lock()
_share = 0.0
_early: list["subprocess.Popen[str]"] = []


def _marker(method: str) -> Path:
    package = Path(__file__).parents[1]
    return cache_folder(package / "sampler" / f"_{method}.py", package / "model" / "_paths.py") / "compiled"


def is_compiled(method: str = "splitting") -> bool:
    return _marker(method).exists()


def _mark_compiled(method: str) -> None:
    with contextlib.suppress(OSError):  # without a writable cache, compilation is simply announced each time
        _marker(method).parent.mkdir(parents=True, exist_ok=True)
        _marker(method).touch()


def load_libraries() -> None:
    """In one thread at a time. Plotly uses pandas as soon as any thread has begun to import it, and fails."""
    with _importing:
        for module in ("pandas", "dpem_core.analysis._run"):
            import_module(module)


def start_early() -> None:
    """The longest part, while the server starts and a core is idle."""
    if not is_compiled():
        _early.append(_apart("sampler"))


def start() -> None:
    """For the dashboard, behind its first page."""
    if _started.acquire(blocking=False):
        threading.Thread(target=_prepare, daemon=True).start()


def share_compiled() -> float:
    return _share


def wait(progress: Progress) -> None:
    start()
    while not sampler_ready.wait(0.1):
        progress.report(_share, PREPARING)


def compile_here(method: str, report: Callable[[float], None]) -> None:
    """For the command line, which has nothing else to do: the sampler in this process, and the rest in another."""
    with _apart("paths") as paths:
        _compile_sampler(method, report)
        if paths.wait() == 0:
            _mark_compiled(method)


def _apart(part: str) -> "subprocess.Popen[str]":
    command = [sys.executable, "-P", "-m", __name__, part]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)


def _follow(sampler: "subprocess.Popen[str]") -> None:
    global _share
    with contextlib.suppress(ValueError):  # as when the pipe has been closed
        for line in sampler.stdout or ():
            _share = max(_share, float(line))


def _prepare() -> None:
    try:
        if _early or not is_compiled():
            with _early.pop() if _early else _apart("sampler") as sampler, _apart("paths") as paths:
                threading.Thread(target=_follow, args=(sampler,), daemon=True).start()
                load_libraries()
                paths.wait()
                prior_ready.set()
                _exercise_paths()  # so that numba is ready to load the sampler
                if sampler.wait() == paths.returncode == 0:
                    _mark_compiled("splitting")
    finally:
        prior_ready.set()
        sampler_ready.set()
    load_libraries()
    _exercise_paths()
    _exercise_sampler("splitting")


def _exercise_paths() -> None:
    import numpy as np

    from dpem_core.elicitation._preview import prior_curves
    from dpem_core.model._dpem import Dpem
    from dpem_core.model._paths import pointwise_loglik
    from dpem_core.model._steps import STEP, StepDraws

    prior_curves(Dpem(), follow_up=1, horizon=2, draws=8)
    level = StepDraws(np.zeros(1, STEP), np.arange(2), np.ones(1), np.ones(1))
    pointwise_loglik(level, np.ones(1), np.ones(1, bool), np.ones((1, 1)))


def _exercise_sampler(method: str) -> None:
    import numpy as np

    from dpem_core.data._survival import SurvivalData
    from dpem_core.model._dpem import Dpem
    from dpem_core.sampler._chains import Sampler, make_target
    from dpem_core.sampler._risk_sets import risk_sets

    model, data = Dpem(), SurvivalData(np.linspace(0.1, 1, 10), np.ones(10, bool), np.zeros(10, np.int64))
    risk, deaths = risk_sets(data, np.ones((10, 1)))
    Sampler(model, make_target(model, [model.drift], risk, 1.0), deaths, method, [np.random.SeedSequence(0)])


def _compile_sampler(method: str, report: Callable[[float], None]) -> None:
    from dpem_core._compile import watched

    import_module(f"dpem_core.sampler._{method}")
    with watched(report):
        _exercise_sampler(method)


if __name__ == "__main__":
    import gc

    gc.disable()
    if sys.argv[1] == "sampler":
        _compile_sampler("splitting", lambda share: print(share, flush=True))
    else:
        _exercise_paths()
    os._exit(0)  # the cache is written, and tidying up would take a second
