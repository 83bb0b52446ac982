"""Rounded times, against the exact times that they came from, or the truth."""

import math

import numpy as np
import pytest

import dpem_core as dpem
from dpem_core.data._rounding import find_rounding
from dpem_core.data._survival import Covariate, SurvivalData, cut_at
from dpem_core.inference._rounded_times import unrounded
from dpem_core.trial._kaplan_meier import kaplan_meier
from tests.helpers import fit_one, read, run_one

WAYS = {"down": np.floor, "nearest": np.round, "up": np.ceil}
MONTHS = np.random.default_rng(0).exponential(60, 20_000)


def in_months(way):
    return read(WAYS[way](np.minimum(MONTHS, 60)), MONTHS < 60, "months")


def last_hazard(data, since):
    return np.sum(data.event & (data.time > since)) / np.maximum(data.time - since, 0).sum()


def scans(seed, patients=300):
    """Progression at a constant hazard: as it happened, and as dated at 12-weekly scans."""
    rng = np.random.default_rng(seed)
    days, limit = rng.exponential(1461, patients), np.ceil(rng.uniform(550, 900, patients))
    dated = np.where(
        rng.random(patients) < 0.15, np.ceil(days), np.ceil(days / 84) * 84 + rng.integers(-7, 8, patients)
    )
    return [read(np.minimum(times, limit), times <= limit, "days") for times in (days, dated)]


@pytest.mark.parametrize("way", WAYS)
def test_whole_months_are_found_said_and_leave_the_last_hazard_alone(way):
    data = in_months(way)
    assert find_rounding(data).grid.direction == way
    assert any("whole months" in note and way in note for note in data.notes)
    fit = fit_one(data, dpem.Dpem(), 30, sampler={"draws": 500})
    assert fit.curves.hazard(5).interval(median=True).estimate == pytest.approx(0.2, rel=0.07)
    assert fit.parameters["sigma"].mean() < 0.1
    assert not [text for text in fit.warnings if "converge" not in text]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("cut", [3, 2.3])
def test_a_cut_after_rounding_leaves_the_last_hazard_alone(way, cut):
    spread = unrounded(cut_at(in_months(way), cut), flexible=True)
    assert last_hazard(spread, spread.follow_up - 0.1) == pytest.approx(0.2, rel=0.15)


def test_a_last_month_that_was_only_half_observed_is_left_out():
    spread = unrounded(read(np.ceil(np.minimum(MONTHS, 35.4)), MONTHS < 35.4, "months", rounding="up"), flexible=True)
    assert spread.follow_up == pytest.approx(35 / 12)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", ["exponential", "weibull", "spline", "piecewise", "mspline", "dpem"])
def test_on_yearly_times_every_model_is_near_its_fit_to_the_exact_times(way, kind):
    rng = np.random.default_rng(1)
    times, limit = rng.exponential(4.5, 2_000), np.minimum(rng.uniform(2, 12, 2_000), 6)
    exact, rounded = (
        run_one(read(rounding(np.minimum(times, limit)), times < limit), {"kind": kind}, 6, sampler={"draws": 200})
        .curves("m")
        .mean_survival(6)
        .interval()
        for rounding in (np.asarray, WAYS[way])
    )
    # Left as recorded, times that were rounded up or down are off by 0.3 years.
    assert rounded.estimate == pytest.approx(exact.estimate, abs=0.04)


def test_the_direction_can_be_stated():
    months = np.ceil(MONTHS[:3_000])
    stated = {way: read(months, months > 0, "months", rounding=way) for way in ("down", "up", "none")}
    means = {way: unrounded(data, flexible=False).time.mean() * 12 - months.mean() for way, data in stated.items()}
    assert means == pytest.approx({"down": 0.5, "up": -0.5, "none": 0}, abs=0.02)
    assert len({data.checksum for data in stated.values()}) == 3


@pytest.mark.parametrize(
    ("written", "unit"),
    [
        (lambda months: np.round(months / 12, 2), "years"),
        (lambda months: np.round(months * 30.4375), "days"),
        (lambda months: np.maximum(months, 0.5), "months"),
        (lambda months: months + 0.5, "months"),
    ],
    ids=["years to two decimals", "days", "zero as a half", "middles"],
)
def test_whole_months_are_found_however_they_are_written(written, unit):
    spread = unrounded(read(written(np.floor(np.minimum(MONTHS, 60))), MONTHS < 60, unit), flexible=False)
    for year in (0.1, 1, 4.5):
        assert np.mean(spread.time > year) == pytest.approx(np.mean(12 * year < MONTHS), abs=0.002)


@pytest.mark.parametrize("rounding", [lambda t: np.maximum(np.round(t * 4), 1) / 4, lambda t: np.round(t**0.5, 1) ** 2])
def test_neither_the_order_of_rows_nor_that_of_arms_matters(rounding):
    rng = np.random.default_rng(2)
    times, arm = rng.exponential(np.repeat([3, 5], 400)), np.repeat(["C", "T"], 400)
    time, event, shuffled = rounding(np.minimum(times, 3)), times < 3, rng.permutation(800)

    def treated(order, control):
        spread = unrounded(read(time[order], event[order], arm=arm[order], control=control), flexible=True)
        assert np.unique(spread.time[spread.event], return_counts=True)[1].max() == 1
        return np.sort(spread.time[spread.arm == spread.arms.index("T")])

    assert np.array_equal(treated(np.arange(800), "C"), treated(shuffled, "T"))


def test_a_place_within_a_tie_owes_nothing_to_a_covariate():
    age = np.linspace(40, 80, 3_000)
    years = np.ceil(np.random.default_rng(3).exponential(1.5, 3_000))
    data = SurvivalData(years, years > 0, np.zeros(3_000, np.int64), covariates={"age": Covariate(age)})
    assert abs(np.corrcoef(age, unrounded(data, flexible=True).time - years)[0, 1]) < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_scan_dates_are_found_and_do_not_widen_the_extrapolation(seed):
    exact, dated = scans(seed)
    assert find_rounding(dated).visits == pytest.approx([84 / 365.25], rel=0.03)
    assert any("12 weeks" in note and "scans" in note for note in dated.notes)
    fits = [fit_one(data, dpem.Dpem(), 30) for data in (exact, dated)]
    assert fits[1].parameters["sigma"].mean() < 0.3
    assert fits[1].curves.mean_survival(30).interval().upper < 1.3 * fits[0].curves.mean_survival(30).interval().upper


def test_spreading_over_scans_keeps_the_observed_mean():
    dated = scans(0, 5_000)[1]
    spread = unrounded(dated, flexible=True)
    before, after = (kaplan_meier(data).mean_survival(2)[0] for data in (dated, spread))
    assert after == pytest.approx(before, rel=0.003)


def test_exact_times_and_fine_rounding_reach_the_parametric_models_untouched():
    rng = np.random.default_rng(4)
    for shape in (0.5, 1, 3):
        times = 2 * rng.weibull(shape, 5_000)
        exact = read(np.minimum(times, 3), times < 3)
        assert unrounded(exact, flexible=True) is exact
        days = read(np.ceil(np.minimum(times, 3) * 365.25), times < 3, "days")
        assert unrounded(days, flexible=False) is days and not find_rounding(days).visits


def test_a_hazard_that_jumps_is_not_taken_for_visits():
    levels = np.random.default_rng(5).exponential(size=20_000)
    times = np.interp(levels, [0, 0.1, 0.7, 0.8, 1.4], [0, 0.9, 1.9, 2.4, 3], right=math.inf)
    assert not find_rounding(read(np.minimum(times, 3), times < 3)).visits


@pytest.mark.parametrize(("study", "weeks"), [("RAISE_2B_PFS", 6), ("CLEOPATRA_3A_PFS", 9), ("MA31_2_PFS", 12)])
def test_real_scan_schedules_are_found(corpus, study, weeks):
    assert find_rounding(corpus(study)).visits[0] * 365.25 / 7 == pytest.approx(weeks, rel=0.05)


def test_a_rebuilt_curve_full_of_ties_has_no_spikes(corpus):
    fit = fit_one(corpus("ALTTO(c)_2A_DFS"), dpem.Dpem(arms="joint"))
    assert fit.sampling.converged and fit.parameters["sigma"].mean() < 0.5


@pytest.mark.parametrize("written", [lambda years: years, lambda years: years.round(3)])
def test_a_registrys_days_leave_no_ripple_for_a_model_to_fit(written):
    years = np.ceil(np.random.default_rng(1).exponential(400, 200_000)) / 365.25
    data = read(written(np.minimum(years, 3)), years < 3)
    spread = unrounded(data, flexible=True)
    counts = np.histogram(spread.time[spread.event], np.arange(30, 330, 0.5) / 365.25)[0]
    assert np.mean(np.diff(counts) ** 2) < 0.1 * counts.mean()  # chance alone would give twice the mean
    assert spread.time.mean() == pytest.approx(data.time.mean(), abs=0.1 / 365.25)
