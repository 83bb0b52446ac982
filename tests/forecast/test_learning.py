"""Learning edition 2, and what is shipped of it."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

from benchmarks import datasets
from benchmarks.corpus import Study, crps
from benchmarks.learning import edition_2
from benchmarks.learning.__main__ import FOLDS, folds_by_trial, parameter_table
from benchmarks.learning.summaries import summarised
from dpem_core.forecast.edition_2._learnt import Learnt, drawn_parameters, shipped
from dpem_core.outcomes._curves import curves_from_cumulative


def made_up_studies(trend, count, patients, bend=1.0):
    """Each hazard is flat, and after `bend` of the follow-up is a power of time."""
    rng = np.random.default_rng(0)
    for number in range(count):
        follow_up, setting = rng.uniform(0.7, 4), ["advanced_cancer", "early_cancer"][number % 2]
        rate, years = rng.uniform(0.3, 0.8) / follow_up, np.linspace(0, 3 * follow_up, 61)
        hazards = rate * np.maximum(years / (bend * follow_up), 1) ** trend[setting]
        cumulative = integrate.cumulative_trapezoid(hazards, years, initial=0)
        times = np.interp(rng.exponential(size=patients), cumulative, years, right=np.inf)
        early, late = (datasets.censored_at(times, end) for end in (years[20], years[-1]))
        known = curves_from_cumulative(
            years[:21], np.tile(np.log(hazards[:21]), (100, 1)), np.tile(cumulative[:21], (100, 1))
        )
        yield Study(str(number), str(number // 2), "overall", years[-1], early, late, setting=setting), [known]


def test_learning_recovers_how_two_settings_differ():
    """The forecast's trend runs from within the trial's last stretch, so the made-up one must have begun by then."""
    studies = made_up_studies({"advanced_cancer": 0.2, "early_cancer": -0.6}, 30, 5_000, bend=0.75)
    found = edition_2.learn([edition_2.as_arms(study, curves, 1) for study, curves in studies])
    assert found["early_cancer"] == pytest.approx(-0.8, abs=0.12) and found["decade_sd"] < 0.3


def test_the_summaries_count_a_trial_once_and_give_its_later_hazard():
    studies = [study for study, _ in made_up_studies({"advanced_cancer": -1, "early_cancer": -1}, 12, 20_000)]
    found = summarised(studies)["overall, any"]
    assert found.count == 6 and len(found.multiples) == 3
    assert [middle for _, middle, _ in found.ratios[:2]] == pytest.approx(1 / np.array(found.multiples[:2]), rel=0.06)


def test_the_parameters_vary_as_the_jackknife_says():
    """Leaving out each value in turn from a mean gives its usual standard error."""
    values = np.random.default_rng(1).normal(size=FOLDS)
    by_fold = [dict.fromkeys(shipped().parameters, np.delete(values, out).mean()) for out in range(FOLDS)]
    learnt = Learnt(parameters=by_fold[0], doubt=edition_2.jackknife(by_fold), count=0, studies={})
    drawn = drawn_parameters(learnt, 40_000, np.random.default_rng(2))["trend"]
    assert (drawn.mean(), drawn.std()) == pytest.approx(
        (by_fold[0]["trend"], values.std(ddof=1) / FOLDS**0.5), rel=0.02
    )


def test_the_score_has_its_closed_form():
    """For a standard normal forecast of 0, it is (√2 − 1)/√π."""
    draws = np.random.default_rng(0).standard_normal(200_000)
    assert crps(draws, 0.0) == pytest.approx((math.sqrt(2) - 1) / math.sqrt(math.pi), abs=0.002)


def test_studies_of_one_trial_are_never_in_different_folds():
    studies = [Study(str(number), f"trial {number // 3}", "overall", 1, None, None) for number in range(90)]
    folds = np.reshape(folds_by_trial(studies), (30, 3))
    assert not np.ptp(folds, axis=1).any() and len(np.unique(folds)) == FOLDS


def test_the_docs_give_the_parameters_in_use():
    page = Path(__file__).parents[2] / "docs" / "validation.md"
    assert parameter_table(shipped()) in page.read_text(encoding="utf-8")
