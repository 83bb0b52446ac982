import numpy as np
import pytest

import dpem_core as dpem
from dpem_core.analysis._warnings import warnings_of
from dpem_core.model._bands import BANDS, find_bands
from tests.helpers import assert_mean, fit_one, read, run_one, standard_error

SYMMETRIC = dpem.Dpem(
    arms="joint", coding="symmetric", drift={"kind": "lognormal", "median": 0.22, "sd": 0.35}, pace=0.3
)
LONG = {"draws": 2_000}


def gains(results, arm, against):
    return (results.curves("m", arm).mean_survival(30) - results.curves("m", against).mean_survival(30)).draws


@pytest.mark.parametrize("arms", ["AB", "ABC"])
def test_copies_of_one_arm_gain_nothing(arms):
    times = np.tile(np.random.default_rng(0).lognormal(1.3, 1.5, 200), len(arms))
    data = read(np.minimum(times, 4), times < 4, arm=np.repeat(list(arms), 200))
    results = run_one(data, SYMMETRIC.replace(effect_drift={"kind": "random_walk"}), sampler=LONG)
    for arm in arms[1:]:
        assert_mean(gains(results, arm, "A"), 0)
    assert results.fits[0].parameters["sigma"].mean() < 1  # the copies' ties are not fitted with spikes


def test_the_papers_coding_does_not_and_says_so():
    times = np.tile(np.random.default_rng(0).lognormal(1.3, 1.5, 200), 2)
    data = read(np.minimum(times, 4), times < 4, arm=np.repeat(["A", "B"], 200))
    results = run_one(data, SYMMETRIC.replace(coding="control", effect_drift={"kind": "random_walk"}))
    assert gains(results, "B", "A").mean() > 0.5
    assert any("which arm is the control" in text for text in warnings_of(results, "m", "B"))


@pytest.mark.parametrize("arms", ["AB", "ABC"])
def test_which_arm_is_the_control_does_not_matter(arms):
    times = np.random.default_rng(1).exponential(np.repeat([5, 7, 4][: len(arms)], 200))
    one, other = (
        gains(
            run_one(
                read(np.minimum(times, 4), times < 4, arm=np.repeat(list(arms), 200), control=control),
                SYMMETRIC,
                sampler=LONG,
            ),
            "B",
            "A",
        )
        for control in "AB"
    )
    assert_mean(one, other.mean(), standard_error(other))
    assert one.std() == pytest.approx(other.std(), rel=0.1)


def test_the_coding_needs_a_joint_model():
    with pytest.raises(dpem.InputError, match="joint"):
        dpem.Dpem(coding="symmetric")


@pytest.mark.parametrize("draw", ["normal", "lognormal", "uniform"])
def test_bands_keep_a_covariates_mean_and_nearly_all_of_its_variance(draw):
    values = getattr(np.random.default_rng(0), draw)(size=20_000)
    banded = find_bands(values).of(values)
    assert len(np.unique(banded)) <= BANDS
    assert banded.mean() == pytest.approx(values.mean())
    assert banded.var() > 0.99 * values.var()


def test_age_in_years_fits_gbsg2():
    fit = fit_one(dpem.read_data(example="gbsg2", covariates=["age"]), dpem.Dpem(covariates=["age"]))
    assert fit.sampling.converged and fit.parameters["knots"].mean() < 20
