"""A drift or a model needs one module of its own, and is listed nowhere else in the library."""

import subprocess
import sys

import docx

DRIFT = """
from typing import Literal
from dpem_core.model.drifts._base import DriftWithCentre, Target, Variation, toward

class Steady(DriftWithCentre):
    kind: Literal["steady"] = "steady"
    centre: float
    def _terms(self, times): return toward(self.centre, 0.3)
    def _target(self, time): return Target(self.centre, 0.3)
    def _describe(self): return "a steady drift"
    def _sentence(self, context): return f"It holds {context.risk} steady."
    def _variations(self): return [Variation("Steadiness", 2, lambda own, by: own.replace(centre=own.centre * by))]
"""
MODEL = """
from typing import Literal
from dpem_core.baselines._baseline import Traits
from dpem_core.baselines._by_likelihood import ByLikelihood
from dpem_core.baselines.models._parametric import Exponential

class Flat(ByLikelihood):
    kind: Literal["flat"] = "flat"
    name: str = "Flat"
    def _family(self, data): return Exponential()
    def _traits(self, horizon): return Traits(["#123456"], "It is flat.", "a flat hazard", by_likelihood=True)
    def _formula(self, cells, likelihood): return f"EXP(-{cells.parameters[0]}*{{t}})"
"""
PROGRAM = """
import dpem_core.baselines.models, dpem_core.model.drifts
dpem_core.model.drifts.__path__.append("drifts")
dpem_core.baselines.models.__path__.append("models")
import dpem_core as dpem

steady = {"kind": "dpem", "drift": {"kind": "steady", "centre": -2}, "after_trial": True, "hold_by": 12}
analysis = dpem.Analysis(horizon=20, models=[steady, {"kind": "flat"}], sampler={"draws": 100})
data = dpem.read_data(example="gbsg2", cut=3)
results = dpem.run(analysis, data)
dpem.write_report(results, "report.docx", sensitivity=dpem.sensitivity(analysis, data, "DPEM"))
dpem.write_workbook(results, "book.xlsx")
"""


def test_a_new_module_is_fitted_varied_and_reported(tmp_path):
    for folder, text in (("drifts", DRIFT), ("models", MODEL)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "_new.py").write_text(text)
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    report = docx.Document(tmp_path / "report.docx").element.xml
    assert all(words in report for words in ("It holds the risk steady.", "Steadiness", "a flat hazard"))
