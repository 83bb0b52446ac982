"""Recording a chain's position as a draw."""

import numpy as np

from dpem_core._compile import inner
from dpem_core.sampler._potential import data_potential
from dpem_core.sampler._state import Chain, Kept, Target


@inner
def keep(chain: Chain, target: Target, kept: Kept, number: int, rng: np.random.Generator) -> None:
    state, prior, draw = chain.state[0], target.prior[0], kept.draws[number]
    start = kept.draws[number - 1].end if number else 0
    for index in range(state.size):
        step, segment = kept.steps[start + index], chain.segments[index]
        step.process, step.time, step.level = segment.process, segment.time, segment.level
    draw.end = start + state.size
    draw.sigma = state.sigma
    draw.knot_rate = prior.knot_rate
    draw.loglik = -data_potential(chain, target.risk, 0, state.size - 1)
    if not prior.knot_rate:
        draw.knot_rate = rng.standard_gamma(prior.knot_shape + state.size - prior.processes) / prior.knot_exposure
    if state.adapting:
        state.adapting += 1
