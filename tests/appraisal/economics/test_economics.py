"""QALYs, costs and severity, against closed forms and plain sums."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.appraisal._economic_inputs import OwnModel
from dpem_core.appraisal._exported_draws import exported_draws
from dpem_core.appraisal.economics._cases import cases, swings
from dpem_core.appraisal.economics._confidential import shareable
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._incremental import acceptability, against_control, frontier, threshold_price
from dpem_core.appraisal.economics._inputs import Input, input_rows
from dpem_core.appraisal.economics._own_model import accepted
from dpem_core.outside._norms import english_norms, norm_at
from tests.appraisal.trials import endpoint, inner, patients

ROWS = patients(np.random.default_rng(0), 300, rates=(0.6, 0.3))
RHO = np.log(1.035)
UTILITIES = {"progression_free": {"mean": 0.8, "se": 0.02}, "progressed": {"mean": 0.6, "se": 0.03}}
PRICED = {"utilities": UTILITIES, "costs": {"progressed": 6e3, "drug": {"T": 2e4}}, "threshold": 30_000}
AGED = {"example": "us", "age": 60.5, "female_share": 0.4}


@cache
def fitted(name, control="C", aged=False):
    return endpoint(ROWS, name, options={"control": control}, **{"population": AGED} if aged else {})


def both(control="C", **settings):
    return dpem.appraise(overall=fitted("os", control), progression=fitted("pfs", control), **settings)


def rate(name, arm):
    own = ROWS[ROWS.arm == arm]
    return own[f"{name}_event"].sum() / own[f"{name}_years"].sum()


def annuity(hazard, until=40):
    return -np.expm1(-(hazard + RHO) * until) / (hazard + RHO)


def test_qalys_and_every_kind_of_cost_have_their_closed_forms():
    costs = {"progression_free": 2e3, "progressed": 6e3, "drug": {"T": 2e4}, "stop_after": {"T": 2}}
    costs |= {"at_start": {"T": 500}, "at_death": 7e3}
    found = both(utilities=UTILITIES, costs=costs, threshold=30_000, treatment=fitted("tot"))
    qalys, spent = {}, {}
    for arm in "CT":
        free, alive = annuity(rate("pfs", arm)), annuity(rate("os", arm))
        qalys[arm] = 0.8 * free + 0.6 * (alive - free)
        spent[arm] = 2e3 * free + 6e3 * (alive - free) + 7e3 * rate("os", arm) * alive
        spent[arm] += (500 + 2e4 * annuity(rate("tot", arm), 2)) * (arm == "T")
        assert (found.qalys(arm).estimate, found.cost(arm).estimate) == pytest.approx((qalys[arm], spent[arm]), 1e-4)
    wanted = 30_000 * (qalys["T"] - qalys["C"]) - spent["T"] + spent["C"]
    assert found.net_benefit("T").estimate == pytest.approx(wanted, abs=3)
    later = Economics(inner(found)).qalys_by_state("T", later=True)["progression_free"][0]
    assert later == pytest.approx(0.8 * (annuity(rate("pfs", "T")) - annuity(rate("pfs", "T"), 4)), 1e-4)


@pytest.mark.parametrize("name", ["os", "pfs"])
def test_without_time_on_treatment_the_drug_is_paid_until_progression_or_else_death(name):
    more = {"progression": fitted("pfs")} if name == "pfs" else {}
    found = dpem.appraise(overall=fitted("os"), costs={"drug": {"T": 1}}, **more)
    assert (found.cost("T").estimate, found.cost("C").estimate) == pytest.approx((annuity(rate(name, "T")), 0), 1e-4)


def test_age_lowers_each_year_as_the_norms_do():
    found = dpem.appraise(overall=fitted("os", aged=True), utilities={"alive": 0.7})
    times = (np.arange(40_000) + 0.5) / 1_000
    norms = norm_at(english_norms(), 60.5 + times, 0.4)
    wanted = 0.7 * np.sum(np.exp(-(rate("os", "T") + RHO) * times) * norms / norms[0]) / 1_000
    assert found.qalys("T").estimate == pytest.approx(wanted, 1e-4)
    assert wanted < 0.99 * 0.7 * annuity(rate("os", "T"))
    assert "not adjusted for age" in " ".join(dpem.appraise(overall=fitted("os"), utilities={"alive": 0.7}).warnings())


def test_inputs_keep_their_means_and_spreads_and_the_utilities_their_order():
    inputs = [Input("utility", "progression_free", None, 0.7, 0.05), Input("utility", "progressed", None, 0.66, 0.05)]
    inputs += [Input("cost", "drug", "T", 1e4, 4e3)]
    rows = input_rows(inputs, 4_000, 1)
    for one in inputs:
        assert (rows[one][1:].mean(), rows[one][1:].std()) == pytest.approx((one.mean, one.se), 3e-3)
    assert np.all(rows[inputs[1]] <= rows[inputs[0]])
    wide = {"progression_free": 0.7, "progressed": {"mean": 0.68, "se": 0.1}}
    assert "lowers its mean" in " ".join(both(utilities=wide).warnings())


def test_which_arm_is_the_control_changes_only_the_sign():
    first, second = both(**PRICED), both("T", **PRICED)
    assert first.net_benefit("T").estimate == pytest.approx(-second.net_benefit("C").estimate, 1e-4)
    assert first.net_benefit("T").draws.std() == pytest.approx(second.net_benefit("C").draws.std(), 0.06)


def test_the_shortfall_is_the_public_calculators_whatever_the_horizon_or_the_mortality_ratio(shared):
    table = pd.read_csv(shared / "utilities/england_2017_2019.csv").query("sex == 'female'")
    women = {"tables": [{"sex": "all", "first_age": 0, "risks": [*table.qx[:-1], 1]}], "age": 60, "female_share": 1}
    for horizon, ratio in ((40, 1), (15, 3)):
        overall = endpoint(ROWS, "os", horizon=horizon, population=women | {"mortality_ratio": ratio})
        found = dpem.appraise(overall=overall, utilities={"alive": 0.75}).shortfall()
        # It gives 12.85, and does not discount within the year.
        assert found.absolute / found.proportional == pytest.approx(12.85 / 1.035**0.5, abs=0.1)


def test_a_weight_has_its_chance_and_counts_only_if_asked():
    overall, settings = fitted("os", aged=True), {"costs": {"drug": {"T": 1e4}}, "threshold": 30_000}
    plain = Economics(inner(dpem.appraise(overall=overall, utilities={"alive": 1}, **settings)))
    borderline = 0.15 * plain.severity.population / plain.qalys("C").estimate
    for factor, weight in ((1.02, 1), (0.98, 1.2), (0.3, 1.7)):
        shown = Economics(plain.appraisal.with_settings(utilities={"alive": float(borderline * factor)}))
        applied = Economics(shown.appraisal.with_settings(severity_weighted=True))
        assert shown.severity.weight == weight and 0.5 < shown.severity.chances[weight] < (0.8 if weight < 1.7 else 1)
        assert against_control(applied, "T").ratio == pytest.approx(against_control(shown, "T").ratio / weight)


def test_the_frontier_passes_over_dominated_arms_and_gives_no_negative_ratio():
    qalys = {"a": 0, "b": 1, "c": 1.2, "d": 3, "e": 2.5, "f": 4}
    costs = {"a": 0, "b": 10, "c": 30, "d": 50, "e": 60, "f": 150}
    assert [tuple(one) for one in frontier(qalys, costs)] == [
        ("a", None, "cheapest", None),
        ("b", "a", "ratio", 10),
        ("c", None, "extendedly dominated", None),
        ("d", "b", "ratio", 20),
        ("e", "d", "dominated", None),
        ("f", "d", "ratio", 100),
    ]
    for control, arm, paid, standing in (
        ("C", "T", "C", "dominant"),
        ("T", "C", "C", "dominated"),
        ("T", "C", "T", "saves"),
    ):
        found = both(control, utilities=UTILITIES, costs={"drug": {paid: 1e4}})
        assert against_control(Economics(inner(found)), arm).standing == standing


def test_at_the_threshold_price_the_icer_is_the_threshold():
    price = threshold_price(Economics(inner(both(**PRICED))), "T")
    at_price = Economics(inner(both(**PRICED | {"costs": {"progressed": 6e3, "drug": {"T": price}}})))
    assert against_control(at_price, "T").ratio == pytest.approx(30_000)
    chances = acceptability(at_price, np.array([0, 30_000, 1e7]))
    assert chances[:, 1] == pytest.approx([0, 0.5, 1], abs=0.05) and chances.sum(axis=1) == pytest.approx(1)


def test_each_case_is_what_choosing_it_would_give():
    models = [{"kind": "exponential"}, {"kind": "weibull"}]
    data = dpem.read_data(ROWS, time="os_years", event="os_event", arm="arm", control="C")
    first, second = (
        dpem.run(dpem.Analysis(horizon=40, model=models, base_case=name), data) for name in ("Exponential", "Weibull")
    )
    settings = {"utilities": {"alive": {"mean": 0.7, "se": 0.05}}, "costs": {"drug": {"T": 1e4}}, "threshold": 30_000}
    economics = Economics(inner(dpem.appraise(overall=first, **settings)))
    found = {case.name: case.economics.net_benefit("T").estimate for case in cases(economics)}
    assert list(found) == ["Weibull", "The effect stops", "The effect lasts"]
    assert found["Weibull"] == pytest.approx(dpem.appraise(overall=second, **settings).net_benefit("T").estimate)
    ends = dict(swings(economics, "T"))["Drug cost, T (8,000 to 12,000)"]
    assert ends[0] - ends[1] == pytest.approx(4e3 * annuity(rate("os", "T")), 1e-4)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"utilities": {"alive": 1.2}}, "utilities.alive should be less than or equal to 1, not 1.2"),
        ({"utilities": {"alive": {"mean": 0.7, "se": -0.1}}}, "alive.se should be greater than or equal to 0"),
        ({"utilities": {"alive": {"mean": 0.9, "se": 0.4}}}, "standard error under 0.3"),
        ({"utilities": {"progression_free": 0.5, "progressed": 0.6}}, "cannot be above"),
        ({"utilities": {"alive": 0.5, "progressed": 0.4}}, "'alive' alone"),
        ({"utilities": {"progression_free": 0.7, "progressed": 0.6}}, "needs the endpoint 'progression'"),
        ({"utilities": {"alive": 0.7, "age_adjusted": True}}, "needs the patients' age"),
        ({"costs": {"drug": {"t": 100}}}, "no arm 't'"),
        ({"costs": {"drug": {"T": {"mean": 100, "se": -1}}}}, "costs.drug.T.se"),
    ],
)
def test_a_bad_input_is_named(settings, cause):
    with pytest.raises(dpem.InputError, match=cause):
        dpem.appraise(overall=fitted("os"), **settings)


def test_what_is_missing_is_named():
    with pytest.raises(dpem.InputError, match="utility for 'progression_free' and 'progressed'"):
        both(utilities={"progression_free": 0.8}).qalys("T")
    with pytest.raises(dpem.InputError, match="threshold"):
        both(**PRICED | {"threshold": None}).net_benefit("T")


def own_table(found, order=slice(None)):
    numbers = exported_draws(inner(found))[order]
    columns = {"qalys": found.qalys, "costs": found.cost}
    values = {key: {arm: of(arm).draws[numbers - 1].tolist() for arm in "CT"} for key, of in columns.items()}
    return {"draws": numbers.tolist(), **values}


def test_the_users_own_model_stands_in_for_the_screen_in_any_order():
    screen = both(**PRICED)
    own = both(own_model=own_table(screen, slice(None, None, -1)), threshold=30_000)
    wanted = screen.net_benefit("T").draws[exported_draws(inner(screen)) - 1]
    assert own.net_benefit("T").draws == pytest.approx(wanted) and own.net_benefit("T").estimate == pytest.approx(
        wanted.mean()
    )


def test_a_table_that_is_not_of_these_draws_is_refused():
    screen = both(**PRICED)
    table = own_table(screen)
    faults = {
        "are not the workbook's": table | {"draws": list(range(1, 1_001))},
        "lacks 10": own_table(screen, slice(10, None)),
        "more than once": table | {"draws": table["draws"][:-1] + table["draws"][:1]},
        "do not rise": table | {"qalys": {arm: sorted(values) for arm, values in table["qalys"].items()}},
        "Check the columns": table | {"qalys": table["costs"]},
        "has the arms": table | {key: {"C": table[key]["C"]} for key in ("qalys", "costs")},
        "out of date": table | {"basis": [1.001 * one for one in accepted(inner(screen), OwnModel(**table)).basis]},
    }
    for cause, wrong in faults.items():
        with pytest.raises(dpem.InputError, match=cause):
            both(own_model=wrong)


def test_what_is_shared_of_a_confidential_appraisal_has_no_cost():
    screen = both(**PRICED)
    for settings in (PRICED, PRICED | {"own_model": own_table(screen)}):
        shared = Economics(shareable(inner(both(confidential=True, **settings))))
        assert shared.why_no_costs() and not shared.why_no_qalys()
        assert "20000" not in shared.settings.model_dump_json()
