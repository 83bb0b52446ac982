"""The Gibbs step of an excess hazard. Given each death's cause, the likelihood is the ordinary one.

A death of weight w contributes (b + h)^w, with b the population's hazard. With m = ⌈w⌉, that is m deaths whose causes
are drawn, times (b + h)^(w − m) ∝ ∫ u^(m − w − 1) exp(−u(b + h)) du: u further years at risk, at that instant.
"""

import math

import numpy as np

from dpem_core._compile import inner
from dpem_core.sampler._counts import hazard_at_cursor
from dpem_core.sampler._segments import read_data
from dpem_core.sampler._state import Chain, Deaths, RiskSets


@inner
def draw_causes(chain: Chain, risk: RiskSets, deaths: Deaths, rng: np.random.Generator) -> None:
    """Rewrites the running totals, of which each chain must have its own."""
    if not len(deaths.records):
        return
    segments, cursor, size = chain.segments, chain.cursor, chain.state[0].size
    waiting = len(deaths.records) - 1
    for group in range(len(risk.group_start) - 2, -1, -1):
        for index in range(size):
            cursor[segments[index].process] = index
        events, years, hazard = 0.0, 0.0, math.nan
        for number in range(risk.group_start[group + 1] - 2, risk.group_start[group] - 1, -1):
            row = risk.rows[number]
            while waiting >= 0 and deaths.records[waiting].row == number:
                death = deaths.records[waiting]
                for process in range(len(cursor)):
                    while segments[cursor[process]].time >= row.time and not segments[cursor[process]].first:
                        cursor[process] -= 1
                        hazard = math.nan
                if math.isnan(hazard):
                    hazard = hazard_at_cursor(segments, cursor, risk.values, group)
                whole, total = math.ceil(death.weight - 1e-9), hazard + death.background
                for _ in range(whole):
                    events += rng.random() * total < hazard
                if whole - death.weight > 1e-9:
                    years += rng.standard_gamma(whole - death.weight) / total
                waiting -= 1
            row.events, row.years = events, deaths.years[number] + years
    for index in range(size):
        read_data(segments[index], chain.exposure, index, risk)
