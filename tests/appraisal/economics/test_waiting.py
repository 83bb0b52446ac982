"""The value of waiting, against conjugate updating."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.appraisal.economics import _waiting
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._later_data import _course
from tests.appraisal.trials import endpoint, inner, patients

RHO = np.log(1.035)


@cache
def trial():
    """With staggered entry."""
    rng, arm = np.random.default_rng(2), np.repeat(["C", "T"], 400)
    time, end = rng.exponential(np.where(arm == "C", 1 / 0.3, 1 / 0.22)), rng.uniform(0.3, 1.5, 800)
    return pd.DataFrame({"arm": arm, "os_years": np.minimum(time, end), "os_event": time < end})


def seen(arm):
    own = trial()[trial().arm == arm]
    return own.os_event.sum(), own.os_years.sum(), (~own.os_event).sum()


def appraised(frame=None, price=0.0, **settings):
    overall = endpoint(trial() if frame is None else frame, "os", horizon=60)
    return dpem.appraise(
        overall=overall, **{"utilities": {"alive": 1}, "costs": {"drug": {"T": price}}, "threshold": 30_000} | settings
    )


def expected_years(deaths, years):
    """Under the normal approximation to the log rate, by quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    rates = (deaths / years)[..., None] * np.exp(nodes / np.sqrt(deaths)[..., None])
    return 1 / (rates + RHO) @ weights / weights.sum()


def years_after(rng, wait, deaths, years, at_risk):
    rates = deaths / years * np.exp(rng.standard_normal(20_000) / np.sqrt(deaths))
    later = rng.exponential(1 / rates[:, None], (20_000, at_risk))
    return expected_years(deaths + (later < wait).sum(axis=1), years + np.minimum(later, wait).sum(axis=1))


@cache
def balanced_price():
    control, treated = (expected_years(*map(np.array, seen(arm)[:2])) for arm in "CT")
    return float(30_000 * (1 - control / treated))


@pytest.mark.parametrize("wait", [0.5, 3])
def test_the_value_and_the_narrowing_are_those_of_conjugate_updating(wait):
    rng, price = np.random.default_rng(0), balanced_price()
    benefit = (30_000 - price) * years_after(rng, wait, *seen("T")) - 30_000 * years_after(rng, wait, *seen("C"))
    found = appraised(price=price)
    value = _waiting.value_of_waiting(Economics(inner(found)), wait)
    wanted = np.maximum(benefit, 0).mean() - max(benefit.mean(), 0)
    assert value.value == pytest.approx(wanted, 0.1) and abs(value.value - wanted) < 2 * value.error < wanted / 4
    assert value.turns == pytest.approx(0.5, abs=0.04) and value.value < found.value_of_certainty()
    deaths, _, at_risk = np.array([seen(arm) for arm in "CT"]).T
    rates = deaths / np.array([seen(arm)[1] for arm in "CT"])
    variances = [np.sum(rates**-2 / count) for count in (deaths, deaths - at_risk * np.expm1(-rates * wait))]
    narrowed = _waiting.narrowing(inner(found), wait)["T"]
    assert narrowed.share == pytest.approx(1 - np.sqrt(variances[1] / variances[0]), abs=0.04)
    assert narrowed.settled == pytest.approx(1 - variances[1] / variances[0], abs=0.04)


def test_no_wait_has_no_value_and_an_hours_almost_none():
    found = appraised(price=balanced_price())
    assert found.value_of_waiting(0) == 0 and _waiting.narrowing(inner(found), 0)["T"] == (0, 0, 0)
    assert found.value_of_waiting(1e-4) < 0.05 * found.value_of_certainty()
    assert found.value_of_waiting(1) < found.value_of_waiting(50) <= found.value_of_certainty()
    with pytest.raises(dpem.InputError, match="between 0 and 50 years, not -1"):
        found.value_of_waiting(-1)


def test_there_is_nothing_to_wait_for_when_all_have_died_or_the_choice_is_plain():
    assert appraised(trial().assign(os_event=True), balanced_price()).value_of_waiting(2) == 0
    assert appraised(price=1e6).value_of_waiting(2) == 0


def test_follow_up_cannot_settle_doubt_about_a_price():
    sure, unsure = (appraised(price=price) for price in (balanced_price(), {"mean": balanced_price(), "se": 6e3}))
    assert unsure.value_of_waiting(2) == pytest.approx(sure.value_of_waiting(2))
    assert unsure.value_of_certainty() > 1.3 * sure.value_of_certainty()


def test_row_order_does_not_matter():
    shuffled = trial().sample(frac=1, random_state=1)
    values = [appraised(frame, balanced_price()).value_of_waiting(1) for frame in (trial(), shuffled)]
    assert values[0] == pytest.approx(values[1], 0.1)


def test_two_endpoints_events_go_together_and_each_stays_binomial():
    rng = np.random.default_rng(0)
    deaths = _course(200, np.full((20_000, 2), 0.1), None, rng)
    for risk in (0.05, 0.2):
        events = _course(120, np.full((20_000, 2), risk), deaths, rng).events[:, 0]
        assert (events.mean(), events.var()) == pytest.approx((120 * risk, 120 * risk * (1 - risk)), 0.03)
        assert np.corrcoef(events, deaths.events[:, 0])[0, 1] > 0.35


def test_progression_that_is_still_followed_adds_to_the_value():
    rows = patients(np.random.default_rng(1), 200, rates=(0.6, 0.3), follow_up=1.0)
    settings = {"utilities": {"progression_free": 0.9, "progressed": 0.1}, "costs": {"drug": {"T": 1}}, "threshold": 1}
    found = dpem.appraise(overall=endpoint(rows, "os"), progression=endpoint(rows, "pfs"), **settings)
    free = found.years("progression_free", "T", True).estimate
    price = float(1 + found.net_benefit("T").estimate / free)
    economics = Economics(inner(found).with_settings(costs={"drug": {"T": price}}))
    assert 0.6 < _waiting.value_of_waiting(economics, 3).value / _waiting.value_of_certainty(economics).value < 0.9


def test_those_treated_are_counted_from_the_end_of_the_wait():
    found = inner(appraised(waiting={"treated_a_year": 100, "years_in_use": 10}))
    times = 2 + (np.arange(8_000) + 0.5) / 1_000
    assert _waiting.number_treated(found, 2) == pytest.approx(np.sum(0.1 * 1.035**-times))
    assert _waiting.number_treated(found, 12) == 0
