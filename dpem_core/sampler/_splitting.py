"""The splitting scheme: move half a step, perhaps bounce, move half a step.

A Metropolis filter on each stretch removes the scheme's bias, so the step size affects only speed.
"""

import math

import numpy as np

from dpem_core._compile import inner, kernel
from dpem_core.sampler._causes import draw_causes
from dpem_core.sampler._dynamics import bounce, climb_rate, glide
from dpem_core.sampler._keep import keep
from dpem_core.sampler._metric import draw_velocity, factorise
from dpem_core.sampler._moves import accept, between_stretches, tuned
from dpem_core.sampler._potential import compute_gradient, potential
from dpem_core.sampler._segments import restore, save
from dpem_core.sampler._state import Chain, Deaths, Kept, Target

_ACCEPTANCE = 0.85
_LARGEST_STEP = 1.5
_MOST_STEPS = 200


@inner
def _maybe_bounce(chain: Chain, target: Target, step: float, rng: np.random.Generator) -> float:
    """Returns the log probability of what happened run backwards, less that of it run forwards."""
    segments, state = chain.segments, chain.state[0]
    compute_gradient(chain, target)
    climb = climb_rate(segments, state.size)
    if not (climb > 0 and rng.standard_exponential() < step * climb):
        return step * climb
    fall = bounce(segments, state.size, climb, rng)
    return math.log(math.expm1(-step * fall) * climb / (math.expm1(-step * climb) * fall))


@inner
def _stretch(chain: Chain, target: Target, rng: np.random.Generator) -> None:
    segments, state = chain.segments, chain.state[0]
    old_size = state.size
    steps = int(min(state.stretch / state.step + 1, _MOST_STEPS))
    # Now and then a much shorter step, to get through regions that are stiffer than warm-up saw.
    step = state.step * (rng.random() if rng.random() < 0.1 else 1.0)
    save(chain, 0, old_size)
    factorise(segments, state)
    draw_velocity(segments, state.size, rng)
    log_ratio = potential(chain, target)
    for number in range(steps + 1):
        log_ratio += glide(chain, target, step if 0 < number < steps else step / 2, rng)
        if number < steps:
            log_ratio += _maybe_bounce(chain, target, step, rng)
    log_ratio -= potential(chain, target)
    if not accept(log_ratio, rng):
        state.size = old_size
        restore(chain, 0, old_size)
    if state.adapting:
        chance = 1.0 if log_ratio >= 0 else math.exp(log_ratio) if log_ratio < 0 else 0.0
        state.step = min(tuned(state.step, chance - _ACCEPTANCE, state.adapting), _LARGEST_STEP)


@kernel
def run(chain: Chain, target: Target, deaths: Deaths, kept: Kept, sweeps_a_draw: int, rng: np.random.Generator) -> None:
    for number in range(len(kept.draws)):
        for _ in range(sweeps_a_draw):
            draw_causes(chain, target.risk, deaths, rng)
            _stretch(chain, target, rng)
            between_stretches(chain, target, rng)
        keep(chain, target, kept, number, rng)
