"""A small version of the calibration in docs/validation.md."""

import pytest

from benchmarks.validation.calibration import Scenario, p_values, replicate


def adjusted_p(scenario, replicates):
    found = p_values([replicate(scenario, seed) for seed in range(replicates)])
    return min(found.values()) * len(found)


@pytest.mark.parametrize(
    ("scenario", "replicates"),
    [
        (Scenario("log-normal"), 80),
        (Scenario("log-normal", "waning"), 50),
        (Scenario("log-normal", "waning", symmetric_arms=3), 40),
        (Scenario("log-normal", "normal", covariate=True), 40),
        (Scenario("log-normal", excess=True, registry=True), 300),
    ],
)
def test_ranks_are_uniform(scenario, replicates):
    assert adjusted_p(scenario, replicates) > 0.01


@pytest.mark.parametrize("factor", [-1, 2])
def test_a_planted_fault_in_the_drift_is_caught(factor):
    assert adjusted_p(Scenario("log-normal", planted=factor), 80) < 0.001
