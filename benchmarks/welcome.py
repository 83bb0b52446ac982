"""python -m benchmarks.welcome: draws the opening page's picture, from the colon example."""

from dataclasses import replace

import dpem_core as dpem
from dpem_core._assets import ASSETS
from dpem_core._endpoints import WORDS
from dpem_core.analysis._analysis import usual_baselines
from dpem_core.analysis._run import run_analysis
from dpem_core.report._chart import INK, Panel
from dpem_core.report._charts import curve, kaplan_meier_series, survival_axes
from dpem_core.report._matplotlib import image

ARM, CUT, HORIZON = "Lev+5FU", 3, 30

drift = {"kind": "past_trials", "edition": 2, "endpoint": "overall", "setting": "early_cancer"}
population = {"example": "us", "age": 60, "female_share": 0.48}
analysis = dpem.Analysis(horizon=HORIZON, models=(*usual_baselines(), dpem.Dpem(drift=drift)), population=population)
results = run_analysis(analysis, dpem.read_data(example="colon_both", endpoint="OS", cut=CUT))
*usual, ours = (results.curves(model, ARM) for model in results.whole_models())
series = [curve("The usual models", one.times, one.bands[1], colour="#A9B4BF", width=1.6, band=False) for one in usual]
series.append(curve("DPEM, with its 95% band", ours.times, ours.bands[1], colour="#0072B2", width=3.5))
series.append(replace(kaplan_meier_series(results.trial.arm(ARM), width=3.5), label="The trial", colour=INK))
chart = survival_axes(WORDS["overall"], "", [Panel("", series)], CUT, HORIZON)
(ASSETS / "welcome.svg").write_bytes(image(chart, "svg", titled=False, size=(7.2, 3.0)))
