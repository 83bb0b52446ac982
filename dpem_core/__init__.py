"""Survival extrapolation with the diffusion piecewise exponential model.

The names in `__all__` are the public API; docs/python.md describes them. Every module inside the package is private,
and so is every attribute that starts with an underscore.
"""

from importlib import import_module
from typing import Any

# Imported on first use, so that the command line and the dashboard's first page start quickly.
_HOMES = {
    "_errors": ["DataWarning", "FitError", "InputError"],
    "_public": ["open_project", "run"],
    "_public_appraisal": ["appraise"],
    "_public_exports": ["write_report", "write_slides", "write_workbook"],
    "analysis._analysis": ["Analysis"],
    "analysis._backtest": ["backtest"],
    "analysis._file": ["load_analysis"],
    "analysis._patients": ["read_data"],
    "analysis._sensitivity": ["sensitivity"],
    "baselines.models._mspline": ["MSpline"],
    "baselines.models._parametric": ["Parametric"],
    "baselines.models._piecewise": ["Piecewise"],
    "baselines.models._spline": ["Spline"],
    "elicitation._calibration": ["calibrate"],
    "elicitation._judgements": ["pooled_quantiles"],
    "elicitation._preview": ["pace_to_hold_by"],
    "elicitation._record": ["Judgement"],
    "elicitation._terms": ["drift_for_doubling", "drift_for_risk"],
    "figures._digitised": ["rebuild"],
    "figures._trace_file": ["trace_figure"],
    "model._dpem": ["Dpem"],
    "model.drifts._custom": ["CustomDrift"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"dpem_core.{home}"), name)
    raise AttributeError(f"module 'dpem_core' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
