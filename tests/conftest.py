import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import dpem_core as dpem
from benchmarks import datasets
from dpem_core.analysis._run import run_analysis
from dpem_core.workspace import _warm_up

# For the workers and servers. The cores are full, and BLAS's idle threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    """Once, while the workers collect, and before any of them or a server would compile the sampler for itself."""
    if not hasattr(session.config, "workerinput") and not _warm_up.is_compiled():
        _warm_up.compile_here("splitting", lambda share: None)


@pytest.fixture(autouse=True)
def _own_data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DPEM_DATA_DIR", str(tmp_path / "user-data"))


@pytest.fixture(scope="session")
def paper_data():
    folder = Path(os.environ.get("DPEM_PAPER_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not (folder / "colon.csv").exists():
        pytest.skip("The paper's data are not part of the project. Set DPEM_PAPER_DATA to their folder.")
    return folder


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("DPEM_REAL_FILES") or Path(__file__).parents[2] / "shared")
    if not (folder / "life_tables").exists():
        pytest.skip("Real downloads are not part of the project. Set DPEM_REAL_FILES to their folder.")
    return folder


@pytest.fixture(scope="session")
def colon():
    """191 patients of the colon trial, cut at three years."""
    return datasets.colon(None)


@pytest.fixture(scope="session")
def two_arms():
    """Exponential times with hazards 0.3 and 0.15."""
    treated = np.repeat([0.0, 1.0], 200)
    return datasets.censored_at(np.random.default_rng(5).exponential(1 / (0.3 - 0.15 * treated)), 3, treated)


@pytest.fixture(scope="session")
def results(two_arms):
    models = [
        dpem.Dpem(drift={"kind": "gamma", "shape": 4, "rate": 12}, pace=0.3),
        dpem.Dpem(name="Joint", arms="joint", effect_drift={"kind": "waning", "start": 3}, pace=0.2),
        dpem.Parametric(kind="exponential"),
        dpem.Parametric(kind="weibull"),
        dpem.Piecewise(),
        dpem.Piecewise(name="Late cut", cuts=[5]),  # fails, since no event comes after year 5
    ]
    return run_analysis(dpem.Analysis(horizon=20, models=models), two_arms)


@pytest.fixture(scope="session")
def corpus():
    """Gives the early cut of a real study, by name."""
    path = Path(os.environ.get("DPEM_CORPUS") or Path(__file__).parents[2] / "shared" / "corpus") / "rows.csv.gz"
    if not path.exists():
        pytest.skip("The corpus of real trials is not part of the project. Set DPEM_CORPUS to its folder.")
    rows = pd.read_csv(path, dtype={"arm": str}).query("cut == 'early'")
    return lambda study: dpem.read_data(rows.loc[rows.study == study, ["arm", "years", "event"]], arm="arm")
