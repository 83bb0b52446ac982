"""Each slide's message is borne out by the appraisal."""

import pytest

import dpem_core as dpem
from dpem_core.report._listing import written
from dpem_core.report.appraisal._story import appraisal_story
from dpem_core.report.appraisal._summary import all_warnings, reliance
from tests.appraisal.trials import endpoint, inner
from tests.report.appraisal.cases import TWO_ARMS, whole


def told(appraisal):
    return {slide.topic: slide for slide in (tell(appraisal, "T") for tell in appraisal_story(appraisal))}


def test_the_years_after_follow_up_are_each_endpoints_own():
    for kind in ("overall", "progression"):
        wanted = whole().endpoints[kind].life_years_gained("m", "T").beyond_follow_up
        assert reliance(whole(), kind, "T").beyond.interval() == pytest.approx(wanted, abs=1e-3)


def test_each_structure_has_its_own_number():
    partitioned, other = whole(), whole().with_settings(structure="illness_death")
    first, second = (written(one.gain("alive", "T").interval()) for one in (partitioned, other))
    assert (
        f"{second} by an illness-death model, and {first} by partitioned" in told(partitioned)["A cross-check"].message
    )
    slides = told(other)
    assert f"{second} in life years" in slides["The gain by state"].message
    assert [topic for topic in slides if topic.startswith("The assumption")] == [
        "The assumption: an illness-death model",
        "The assumption for time on treatment · m",
    ]


def test_an_illness_death_model_whose_patients_outlive_the_population_says_so():
    old = {"horizon": 25, "population": {"example": "us", "age": 85, "female_share": 0.5}}
    ends = {"overall": endpoint(TWO_ARMS, "os", **old), "progression": endpoint(TWO_ARMS, "pfs", **old)}
    found = inner(dpem.appraise(**ends, transitions=whole().settings.transitions))
    (caution,) = told(found)["A cross-check"].cautions
    assert "falls below the general population's" in caution
    assert caution in all_warnings(found.with_settings(structure="illness_death"))
    assert caution not in all_warnings(found)


def test_a_cross_check_that_cannot_be_fitted_does_not_stop_the_story():
    found = inner(dpem.appraise(overall=endpoint(TWO_ARMS, "os"), progression=endpoint(TWO_ARMS, "os")))
    assert "No patient was followed after progression" in told(found)["A cross-check"].details[0]
