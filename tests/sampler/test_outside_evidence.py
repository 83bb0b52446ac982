"""Weights, entry, excess hazard and registry counts in the sampled models.

With no knots the DPEM has one level, whose posterior is a one-dimensional integral.
"""

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.analysis._warnings import warnings_of
from tests.helpers import assert_mean, fit_one, flat_life_table, run_one

LEVELS = np.linspace(-12, 3, 6001)
POPULATION = {"age": 60, "tables": [flat_life_table(0.1)]}
COUNTS = {"start": [5, 6, 8], "stop": [6, 8, 9], "at_risk": [60, 50, 30], "survivors": [50, 33, 26]}
BIG = {"start": [*range(4, 10)], "stop": [*range(5, 11)], "at_risk": [800] * 6, "survivors": [724] * 6}  # 0.1 a year


def patients(size, hazard=0.25, seed=2, **options):
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, 2, size) * (rng.random(size) < 0.6) * ("entry" in options)
    time = entry + rng.exponential(1 / hazard, size)
    rows = pd.DataFrame({"years": np.minimum(time, 4), "event": time < 4, "e": entry, "w": rng.lognormal(0, 0.7, size)})
    return dpem.read_data(rows[["years", "event", *options.values()]], **options)


@pytest.mark.parametrize("method", ["splitting", "reversible_jump"])
@pytest.mark.parametrize(
    ("options", "excess", "counted"),
    [
        ({"weight": "w", "entry": "e"}, False, False),
        ({}, True, False),
        ({"weight": "w", "entry": "e"}, True, False),
        ({}, False, True),
        ({"weight": "w"}, True, True),
    ],
)
def test_one_level_has_its_exact_posterior(options, excess, counted, method):
    data = patients(120, **options)
    weight = np.ones(120) if data.weight is None else data.weight * data.weight.sum() / (data.weight @ data.weight)
    hazard = np.exp(LEVELS) + 0.1 * excess
    years = weight @ (data.time - (0 if data.entry is None else data.entry))
    log_density = weight @ data.event * np.log(hazard) - years * hazard - LEVELS**2 / 8
    for start, stop, at_risk, survivors in zip(*COUNTS.values(), strict=True) if counted else ():
        cumulative = hazard * (stop - start)
        log_density += 0.6 * ((at_risk - survivors) * np.log(-np.expm1(-cumulative)) - survivors * cumulative)
    density = np.exp(log_density - log_density.max())
    model = dpem.Dpem(knot_rate=1e-30, excess=excess, external=[COUNTS | {"weight": 0.6}] * counted)
    drawn = (
        fit_one(data, model, population=POPULATION, sampler={"method": method, "draws": 4_000}).curves.hazard(2).draws
    )
    mean = np.average(hazard, weights=density)
    assert_mean(drawn, mean)
    assert_mean((drawn - mean) ** 2, np.average((hazard - mean) ** 2, weights=density))


@pytest.mark.parametrize("model", [dpem.Dpem(), dpem.Piecewise(), dpem.MSpline(), dpem.Piecewise(cuts=[1, 2.5])])
def test_every_model_allows_for_entry_and_weights(model):
    """The frail are weighted up to half of the patients, and nobody is seen who died before entry."""
    rng = np.random.default_rng(4)
    frail = rng.random(6_000) < 0.2
    time, entry = rng.exponential(np.where(frail, 1.5, 6)), rng.uniform(0, 2, 6_000) * (rng.random(6_000) < 0.7)
    rows = pd.DataFrame({"years": np.minimum(time, 4), "event": time < 4, "e": entry, "w": np.where(frail, 4, 1)})
    results = run_one(dpem.read_data(rows[time > entry], entry="e", weight="w"), model, 5)
    truth = np.mean([scale * -np.expm1(-4 / scale) for scale in (1.5, 6)])
    assert results.curves("m").mean_survival(4).interval().estimate == pytest.approx(truth, abs=0.07)
    assert results.trial.arms[0].mean_survival[0] == pytest.approx(truth, abs=0.07)


@pytest.mark.parametrize("model", [dpem.Dpem(), dpem.Piecewise(), dpem.Parametric(kind="gamma")])
def test_the_scale_of_the_weights_and_the_order_of_the_rows_do_not_matter(model):
    data = patients(150, weight="w", entry="e")
    rows = pd.DataFrame({"years": data.time, "event": data.event, "w": 64 * data.weight, "e": data.entry})[::-1]
    one, other = (run_one(given, model, 10) for given in (data, dpem.read_data(rows, weight="w", entry="e")))
    assert one.means(one.fits[0]).observed == pytest.approx(other.means(other.fits[0]).observed, abs=0.03)
    scores = [fit.loo.elpd if fit.loo else fit.likelihood.aic for fit in (one.fits[0], other.fits[0])]
    assert scores[0] == pytest.approx(scores[1], abs=0.3)


@pytest.mark.parametrize("model", [dpem.Dpem(excess=True, pace=1e-3), dpem.MSpline(excess=True, final_knot=4.5)])
def test_an_excess_model_scores_like_an_all_cause_one_and_never_falls_below_the_population(model):
    data = patients(600)
    excess, plain = (fit_one(data, one, population=POPULATION) for one in (model, model.replace(excess=False)))
    assert excess.loo.elpd == pytest.approx(plain.loo.elpd, abs=1.5) and excess.sampling.converged
    assert excess.curves.cell_hazard.min() > 0.0999
    assert excess.curves.mean_survival(4).draws.mean() == pytest.approx(
        plain.curves.mean_survival(4).draws.mean(), abs=0.02
    )


class TestRegistry:
    def test_a_belief_starts_where_it_ends_and_follow_up_is_still_the_trials(self):
        belief = {"drift": dpem.drift_for_risk(0.4, 0.52, lasting=True), "after_trial": True, "hold_by": 12}
        results = run_one(patients(200), dpem.Dpem(external=[BIG], **belief))
        hazards = results.curves("m").hazard([7, 9, 25]).interval(median=True).estimate
        assert hazards == pytest.approx([0.1, 0.1, 0.51], rel=0.12)
        assert results.trial.observed_until("all") == 4 and "conflicts with the belief" in " ".join(
            warnings_of(results, "m")
        )
        with pytest.raises(dpem.InputError, match="within the registry's years"):
            run_one(patients(200), dpem.Dpem(external=[BIG], **belief | {"hold_by": 8}))

    def test_the_horizon_does_not_matter(self):
        means = [
            run_one(patients(200), dpem.Dpem(external=[BIG]), h).curves("m").mean_survival(7).draws for h in (7, 30)
        ]
        np.testing.assert_allclose(*means, rtol=1e-3)

    @pytest.mark.parametrize("settings", [{"arms": "joint", "coding": "symmetric"}, {}])
    @pytest.mark.parametrize("arm", ["Control", "Treated"])
    def test_it_sets_its_arms_level_under_the_learnt_drift(self, two_arms, arm, settings):
        drift = {"kind": "past_trials", "endpoint": "overall"}
        with_it, without = (
            run_one(two_arms, dpem.Dpem(drift=drift, external=external, **settings))
            for external in ([BIG | {"arm": arm}], [])
        )
        survival = with_it.curves("m", arm).survival([4, 10]).draws
        assert np.mean(survival[:, 1] / survival[:, 0]) == pytest.approx(np.exp(-0.6), abs=0.015)
        ratios = [
            np.median((one.curves("m", "Treated").hazard(9) / one.curves("m", "Control").hazard(9)).draws)
            for one in (with_it, without)
        ]
        assert ratios[0] == pytest.approx(ratios[1], abs=0.06)

    def test_a_conflict_with_the_trial_and_a_lone_arm_are_flagged(self, two_arms):
        overlapping = {"start": [1, 2], "stop": [2, 3], "at_risk": [900, 900]}
        for survivors, conflicts in ((667, False), (850, True)):
            results = run_one(two_arms, dpem.Dpem(external=[overlapping | {"survivors": [survivors] * 2}]))
            assert ("conflicts with the trial" in " ".join(warnings_of(results, "m", "Control"))) == conflicts
        assert "inform another arm" in " ".join(warnings_of(results, "m", "Treated"))

    def test_a_file_in_months_gives_the_same_settings(self, tmp_path):
        (tmp_path / "r.csv").write_text("t_n,t_r,n,deaths\n60,72,60,10\n72,96,50,17\n96,108,30,4\n")
        [counts] = dpem.Dpem(external=[{"path": tmp_path / "r.csv", "unit": "months"}]).external
        assert counts.notes and dpem.Dpem(external=[counts.replace(notes=())]) == dpem.Dpem(external=[COUNTS])

    def test_a_point_in_every_count_is_not_taken_for_a_decimal_mark(self, tmp_path):
        (tmp_path / "r.csv").write_text("start;stop;n;r\n5;6;3.580;3.250\n6;7;3.080;2.850")
        named = {"path": tmp_path / "r.csv", "unit": "years"}
        with pytest.raises(dpem.InputError, match="decimals or thousands"):
            dpem.Dpem(external=[named])
        assert dpem.Dpem(external=[named | {"decimal": "comma"}]).external[0].at_risk == (3580, 3080)

    @pytest.mark.parametrize(
        ("rows", "cause"),
        [
            ("5,6,60,50\n6,7,50,51", "line 3, 'r' has '51'.*more survivors"),
            ("5,7,60,50\n6,8,50,40", "line 3, 'start' has '6'.*overlap"),
            ("60,72,60,50\n72,84,50,40", "line 2.*months"),
            ("5,5,60,50", "line 2.*stop after"),
        ],
    )
    def test_bad_counts_are_refused_with_their_line(self, tmp_path, rows, cause):
        (tmp_path / "r.csv").write_text(f"start,stop,n,r\n{rows}")
        with pytest.raises(dpem.InputError, match=cause):
            dpem.Dpem(external=[{"path": tmp_path / "r.csv", "unit": "years"}])
        columns = np.array([row.split(",") for row in rows.split("\n")], float).T.tolist()
        with pytest.raises(dpem.InputError, match=cause.split(".*")[1]):
            dpem.Dpem(external=[dict(zip(COUNTS, columns, strict=True))])
