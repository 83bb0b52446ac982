from datetime import UTC

from hypothesis import strategies as st

import dpem_core as dpem
from tests.helpers import flat_life_table

TEXT = st.text(min_size=1, max_size=12).filter(str.strip)
POSITIVE = st.floats(0.01, 9)


def table(kind, **fields):
    return st.fixed_dictionaries({"kind": st.just(kind), **fields})


DRIFTS = st.one_of(
    table("random_walk"),
    table("lognormal", median=POSITIVE, sd=POSITIVE),
    table(
        "gamma",
        shape=POSITIVE,
        rate=POSITIVE,
        taper=st.sampled_from([None, {"shape": 1, "rate": 1, "start": 0, "end": 4}]),
    ),
    table("gompertz", psi=st.floats(-3, 3)),
    table("centred", sd=POSITIVE, table=st.just({"times": [0, 5], "hazards": [0.1, 0.2]})),
)
MODELS = st.one_of(
    table(
        "dpem",
        name=TEXT,
        drift=DRIFTS,
        knot_rate=st.none() | POSITIVE | st.just({"shape": 7, "rate": 2}),
        sigma=POSITIVE | st.just({"rate": 3}),
        pace=st.none() | POSITIVE,
        arm_beliefs=st.lists(st.fixed_dictionaries({"name": TEXT, "drift": DRIFTS}), max_size=1),
    ),
    TEXT.map(str.strip).map(
        lambda name: {"kind": "dpem", "name": "adjusted", "covariates": [name], "profile": {name: 2.5}}
    ),
    table("weibull", name=TEXT),
    table("spline", name=TEXT, knots=st.integers(0, 5)),
    table("piecewise", name=TEXT, cuts=st.sampled_from([[], [1, 2.5]])),
    table("mspline", name=TEXT, final_knot=st.none() | POSITIVE),
)
JUDGEMENTS = st.builds(
    lambda expert, reason, made: dpem.Judgement(
        expert=expert, year=10, lower=0, quartiles=(0.1, 0.2, 0.3), upper=0.5, reason=reason, made=made
    ),
    TEXT,
    st.text(max_size=30),
    st.datetimes(timezones=st.just(UTC)),
)
ANALYSES = st.fixed_dictionaries(
    {
        "horizon": st.floats(10, 120),
        "seed": st.integers(0, 2**63 - 1),
        "report_times": st.lists(POSITIVE, max_size=3),
        "data": st.fixed_dictionaries(
            {"path": st.text(max_size=12), "time": TEXT, "event_value": st.lists(TEXT, max_size=2)}
        ),
        "population": st.sampled_from([None, {"age": 61.5, "floor": True, "tables": [flat_life_table(0.02)]}]),
        "treatment_effect": st.sampled_from([{}, {"kind": "wanes", "start": 3, "end": 6}]),
        "models": st.lists(MODELS, max_size=4, unique_by=lambda model: model["name"].strip()),
        "elicitation": st.none()
        | st.fixed_dictionaries({"year": st.just(10), "judgements": st.lists(JUDGEMENTS, max_size=2)}),
    }
).map(lambda settings: dpem.Analysis(**settings))
